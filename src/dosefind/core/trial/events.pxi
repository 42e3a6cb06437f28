# Written by tools/codes.py from dosefind/terms/events.py. Edit that, and run the tool.

cdef enum:
    DLT, REDUCTION, SECOND_REDUCTION, INTERRUPTION, RESPONSE, PROGRESSION, DROPOUT, EVENTS

cdef enum Role:
    ESCALATION_ROLE, BACKFILL_ROLE, COMPARISON_ROLE
