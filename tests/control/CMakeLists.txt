# curves.csv comes from an independent implementation of the model.
fourroll_unit_test(sampler)
fourroll_unit_test(published)
fourroll_unit_test(controllers)
fourroll_unit_test(predictive)
fourroll_unit_test(adaptive)
fourroll_unit_test(limit)

# Large ensembles, of code that the other tests run under the sanitizers too.
set_tests_properties(published controllers predictive adaptive limit PROPERTIES LABELS unsanitized)
