"""From a user's files to the parts of a problem: timetables, loads, tables and maps."""
