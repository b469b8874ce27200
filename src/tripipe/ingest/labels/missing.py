"""The words that programs write for a missing value."""

_OF_PROGRAMS = ("NaN", "nan", "NA", "N/A", "<NA>", "NULL", "null", "None", "\\N")
_OF_SPREADSHEETS = ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#DIV/0!", "#NULL!")
MISSING_VALUES = _OF_PROGRAMS + _OF_SPREADSHEETS
# In a column of values. As labels, the further words are too likely to be meant.
MISSING_CELLS = ("", *MISSING_VALUES, "NaT", "NAN", "-nan", "n/a", "#NA", "Null")
