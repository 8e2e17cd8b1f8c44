"""The figures. To add one, decorate a function in paper.py, beyond.py or generic.py."""
