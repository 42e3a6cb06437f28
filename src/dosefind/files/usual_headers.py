"""The headers that trial databases and CDISC data sets use, for patient and tumor files alike.

Case, spaces and punctuation do not matter in any of them.
"""

from itertools import product


def _phrases(nouns: str, forms: str) -> tuple[str, ...]:
    """Every form with every noun in place of its asterisk. Both are lists with commas."""
    pairs = product(nouns.split(","), forms.split(","))
    return tuple(form.replace("*", noun).strip() for noun, form in pairs)


_EVENT_NOUNS = {
    "dlt": "dlt, dose limiting toxicity",
    "reduction": "reduction, dose reduction, dose reduced",
    "second_reduction": "second reduction, second dose reduction, 2nd dose reduction",
    "interruption": "interruption, dose interruption, dose interrupted",
    "response": "response, responder, objective response, rsp, resp",
    "progression": "progression, disease progression, progressed, prog",
    "dropout": "dropout, dropped out, withdrawal, withdrawn, withdrew, withdraw, study withdrawal,"
    "early withdrawal, consent withdrawal, consent withdrawn, withdrawal of consent,"
    "discontinuation, discontinued, treatment discontinuation, study discontinuation,"
    "early discontinuation, early termination, off study, discon, disc, dsc, wd, wdraw, wth",
}
_FLAG_FORMS = "*, * fl, * flag, * yn, * yes no, * occurred, * observed, had *, any *, * status"
_DATE_FORMS = (
    "* date, * dt, * dtc, * dtm, * dat, * on, date *, date of *, * onset date, * start date,"
    "* stdt, * stdtc, * onset, first * date, date of first *"
)
_TIME_FORMS = "* time, time to *, time of *, time to first *"


def event_headers(event: str) -> dict[str, tuple[str, ...]]:
    """The usual headers of an event's time, its date and its yes or no."""
    nouns = _EVENT_NOUNS[event]
    dates = _phrases(nouns, _DATE_FORMS)
    if event == "dropout":
        dates += _phrases("eos, eot, end of study, end of treatment, off treatment", _DATE_FORMS)
        dates += ("dcdt", "dcsdt", "dctdt")
    if event == "progression":
        dates += ("pddt", "pd date")
    return {
        f"{event}_time": _phrases(nouns, _TIME_FORMS),
        f"{event}_date": dates,
        event: _phrases(nouns, _FLAG_FORMS),
    }


def drug_headers(drug: str) -> tuple[str, ...]:
    """The usual headers of one drug's amount, in a trial of two."""
    forms = "*, * dose, dose *, dose of *, * amount, drug *, drug * dose, * starting dose"
    return tuple(form.strip().replace("*", drug) for form in forms.split(","))


PATIENT_AND_DOSE = {
    "patient": (
        *("usubjid", "subjid"),
        *_phrases(
            "patient, subject, participant, subj, pt, pat",
            "*, * id, * no, * nr, * num, * number, * identifier, * code, unique * identifier",
        ),
    ),
    "dose_level": ("dl", "dose lvl", "doslvl", "assigned dose level", "starting dose level"),
    "dose": (
        *("trt01a", "trta", "actual treatment", "dose amount", "dosage"),
        *_phrases("assigned, starting, start, initial, actual", "* dose"),
    ),
    "dose_label": (),
    "dose_unit": ("dose units", "dosu", "doseu", "exdosu"),
    "start_date": (
        *("trtsdt", "trtsdtm", "trtsdtc", "trtstdt", "tr01sdt", "rfxstdtc", "c1d1", "first dose"),
        *_phrases(
            "first dose, 1st dose, first dosing, first treatment, treatment start, dose start,"
            "c1d1, cycle 1 day 1, first exposure to treatment",
            "* date, * dt, date of *, date *",
        ),
    ),
    "follow_up": ("fu", "fu time", "follow up time", "follow up duration", "time on study"),
    "treated": ("saffl", "trtfl", "dosed", "safety population", "safety population flag"),
    "screen_failure": _phrases("screen failure, screen fail, screen failed, scrf", "*, * fl, * yn"),
}
SECOND_BEST = {
    "patient": ("id", "record id"),
    "dose_level": ("level",),
    "dose": (
        *("trt01p", "trtp", "actarm", "arm", "treatment", "treatment arm", "treatment group"),
        *("planned dose", "planned treatment", "dose group", "exdose"),
    ),
    "start_date": ("rfstdtc", "exstdtc", "exstdt"),
}
COHORT_AND_STATUS = {
    "cohort": _phrases("cohort, dose cohort", "*, * no, * number, * id, * name"),
    "role": _phrases("patient, subject, cohort, enrolment, enrollment", "* role, * type"),
    "backfill": _phrases("backfill", "* fl, * flag, * yn, * patient"),
    "evaluable": (
        *_phrases(
            "evaluable, dlt evaluable, evaluable for dlt, dlt evaluability, dlt eval, dlt evl,"
            "dlt ev, eval, dlt evaluable population, dlt evaluable set",
            "*, * fl, * flag, * yn",
        ),
        *("dltevlf", "dltefl"),
    ),
    "unevaluable": _phrases(
        "unevaluable, not evaluable, non evaluable, inevaluable", "*, * fl, dlt *, * for dlt"
    ),
    "status": (
        *("eosstt", "eotstt", "disposition"),
        *_phrases("patient, subject, study, treatment, end of study", "* status"),
    ),
}
