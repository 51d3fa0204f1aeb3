"""Readers of users' files, and the traces, sites, profiles and requests that they return.

Every table goes through five steps. `pipeline.read_cells` runs the first three and returns `Cells`.
The last two happen as its caller reads each column from the `Cells`.

1. Open. `opening` unzips the file, and `support.files.as_text` turns its bytes into text.
2. Parse. `formats.table_formats` tells the format from the first bytes, and returns a `Table`.
3. Assign roles. A role is what a column holds, such as `time` or `x`, and a `TableSchema` lists
   the roles of one kind of table. `tables.headings` matches headings to roles. `tables.sums` then
   leaves out rows of sums, and `tables.unused_columns` gives a role to a column whose values show
   what its heading did not.
4. Convert units. `tables.cells` gives each column as names, numbers or seconds, by the tables of
   `tables.units`. `tables.time_columns` works out how times are written.
5. Check. The module of each kind of table refuses the cells that make no sense. A trace's is
   `traces.trace_table`, and the others are in `inputs`.

A trace begins at `traces.trace_formats.read_trace`, and is read in two stages:

1. Each file becomes `Fixes`: a fix is one device's position at one time. A table takes the pipeline
   in `traces.trace_table`, helped by `traces.positions` and `traces.devices`. A format with fixed
   fields, such as SUMO's XML or GPX, has no roles to assign, so its module in `formats` returns
   fixes itself. `traces.folders` joins the fixes of several files.
2. `traces.trace.build_trace` makes a `Trace` of them. It sorts them, drops the impossible ones
   (`traces.lost_fixes`), projects degrees to metres, and finds absences (`traces.presence`). An
   absence is a gap between two fixes in which the device counts as gone. Across any other gap, its
   position is interpolated.

Every reader also returns an `Account` for the user. It lists the repairs, which are what was mended
or left out, and the doubts, which are readings that may be wrong. What is ambiguous is refused.
"""
