"""From a user's files to one table, with a row for each reading.

Start at ``reading.load``, which runs these stages. ``assemble.FileReader`` takes each file through
the first four.

1. **A file becomes sheets of cells.** ``formats`` decodes and splits text, and ``workbooks`` reads
   xlsx, xls and ods. Every cell is text; ``cells`` has the ``Sheet``, and reads numbers and wells.
2. **Tables and grids are found** in each sheet, by ``find_tables`` and ``find_grids``. All that the
   reader knows of headings and titles is in ``vocabulary``.
3. **Roles are chosen.** ``roles`` decides which tables or grids have the readings, and which the
   layout. Each comes down to ``Marks``: for each role, such as ``x``, ``y`` or ``sample``, its cell
   for each reading. ``table`` makes those of a table, and ``layouts`` those of a drawn layout.
4. **Marks become readings** in ``records.to_readings``, which treats tables and grids alike. Each
   reading keeps its cell's address and raw text. ``layouts`` adds what a layout says of each well,
   and ``assemble`` joins the readings of all the files.
5. **Options are applied** by ``adjustments``: standards, dilutions, exclusions and blanks.
6. **Doubts are raised.** ``doubts`` looks for signs of a misreading, in the unused columns of each
   table as it is read, and then in the readings as a whole.

Every stage is given the user's ``choices.Choices``, and writes what it did to one ``log.ReadLog``.
A stage that cannot go on raises ``InputError``, or ``UnsettledError`` if an option would settle
the matter. ``history`` stands apart: it reads the results that earlier runs wrote.
"""
