target_sources(fourroll_core PRIVATE
  messages.c spelling.c key_table.c keys.c text.c document.c values.c hints.c settings.c study.c
  check.c effects.c job.c resolved.c)
