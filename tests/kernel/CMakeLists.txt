# steps.csv comes from an independent implementation of the model.
fourroll_unit_test(control_step)
fourroll_unit_test(lane_arithmetic)
fourroll_unit_test(kernels_agree)
fourroll_unit_test(single_precision)
fourroll_unit_test(far_drops)
