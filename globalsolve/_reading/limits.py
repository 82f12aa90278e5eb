"""Limits on input, far above real use, so that a runaway file is refused within seconds."""

MODEL_BYTES = 2_000_000
TABLE_BYTES = 100_000_000
#: Of a .mat file, packed or unpacked; the arrays in it; and how deep they are nested.
MAT_BYTES = 200_000_000
MAT_ARRAYS = 500_000
MAT_DEPTH = 50
EXPANDED_CHARACTERS = 2_000_000
MACRO_STEPS = 1_000_000
MACRO_ELEMENTS = 100_000
INCLUDES = 1_000
# The two depths keep the readers within Python's recursion limit.
MACRO_DEPTH = 50
NESTING = 200
LEAD_OR_LAG = 200
AUXILIARY_VARIABLES = 10_000
# Terms that `diff`, `adl`, `EXPECTATION` and `steady_state` may copy, and shocks in a model.
COPIED_TERMS = 300_000
SHOCKS = 2_000
#: Periods times shocks, in a path that a file gives them.
PATH_NUMBERS = 5_000_000
FAULTS_SHOWN = 30
#: Files that `load` reads; what later ones hold is unknown.
LOADS = 50
MATLAB_DEPTH = 50
#: The user's MATLAB files that are listed in a folder, and how deep their calls are followed.
PROGRAMS = 5_000
PROGRAM_DEPTH = 20
MATLAB_STEPS = 500_000
MATLAB_ELEMENTS = 10_000
#: Rows of a matrix that is inverted or factorised.
MATLAB_ALGEBRA = 30
