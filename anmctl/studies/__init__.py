"""A folder for each question, with its spec, method, results, report and command.

No study imports another. A command imports the numerical libraries only when it runs, so that `--help` is quick.
"""
