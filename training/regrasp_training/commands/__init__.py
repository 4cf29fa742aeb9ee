"""Subcommands of ``regrasp``.

They import the training libraries only once run, so that ``--help`` works without the extra.
"""
