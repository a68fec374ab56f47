"""From a user's files to one table, with a row for each reading. Start at ``reading.load``.

1. **A file becomes sheets of cells,** all of them text, in ``formats`` and ``workbooks``.
2. **Tables and grids are found** by ``find_tables`` and ``find_grids``, from the ``vocabulary``.
3. **Roles are chosen** in ``roles``. Each table or grid is reduced to ``Marks``: for each role,
   such as ``x``, ``y`` or ``sample``, its cell for each reading. Or the user points at them
   with ``--cells``, whose ``ranges`` become the same marks in ``pointed``.
4. **Marks become readings** in ``records.to_readings``, and each keeps its cell's address.
   ``assemble`` adds what a layout says of each well, and ``concatenate`` joins the files.
5. **Options are applied** by ``adjustments``: standards, dilutions, exclusions and blanks.

Every stage writes to one ``log.ReadLog``. ``history`` reads the results of earlier runs.

The laws, which ``tests/laws`` tries on generated files, and where each is enforced:

1. What the user says is obeyed, in every table, or the run is refused: ``obey``.
2. Only a standard is fitted: ``records.only_standards``.
3. Readings are pooled only if nothing tells them apart: ``doubts.check_pooling``, and
   ``check_undosed`` for controls, which can be compared only after ``--exclude``.
4. A cell has one role, and an error is not an empty cell: ``records.check_cells``.
5. Evidence of a misreading is a doubt: the other checks of ``doubts``.
6. A doubt reaches every output, and overrides a claim about the sample: ``Results.doubt``.
7. A remedy is an option that this command has, and was not given: ``ReadLog.answers``.
"""
