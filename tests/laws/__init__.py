"""The reader's laws, tested on generated files. All the data are simulated.

``tables``, ``plates`` and ``bioassays`` each start from a known run, and write it in some shape.
``answers`` computes what the run gives, without invcal. ``judge`` runs the command, and then each
remedy that it prints. The cases were written from the manual, and not from the reader's rules.
"""
