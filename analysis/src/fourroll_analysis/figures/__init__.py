"""The figures.

To add one, decorate a function in generic.py, sweeps.py, or the module of a shipped job. It
takes its panels from a Sheet, draws, returns its caption, and raises Unsuitable for a study that it
does not suit. Its files, its place in the report, --figure and plot() follow.
"""
