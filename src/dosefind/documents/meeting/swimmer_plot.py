"""A lane for each patient: the follow-up so far, its events, and what is still pending."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from dosefind.documents.figures import MARKERS, WIDEST, label
from dosefind.documents.meeting.case import Meeting
from dosefind.documents.wording import EVENT_NAMES, dose_heading
from dosefind.report.content import capital
from dosefind.report.style import EVENT_LOOKS, GREY, INK, dose_color, rendering
from dosefind.terms.events import EVENTS

MOST_LANES = 40
_WINDOWS_SHOWN = 2  # so that long follow-up does not squeeze the windows
_REMARKS = {"pending": "pending", "unevaluable": "not evaluable"}


@rendering()
def swimmer_plot(meeting: Meeting, shown: range) -> Figure:
    patients, trial, windows = meeting.patients, meeting.design.trial, meeting.design.windows
    figure = Figure((WIDEST, 1.5 + 0.17 * len(shown)), layout="constrained")
    axes, lanes = figure.subplots(), np.array(shown)
    followed, times, longest = (
        patients.follow_up[lanes],
        patients.times[lanes],
        max(windows.values()),
    )
    last = max(longest, min(followed.max(), _WINDOWS_SHOWN * longest), *times[np.isfinite(times)])
    colors = {level: dose_color(level, trial.levels) for level in sorted(set(patients.dose[lanes]))}
    across, points = (2, 190) if trial.grid else (4, 110)  # of the key; two drugs' names are long
    key: dict[str, Artist] = {
        f"Level {label(dose_heading(trial, level), points)}": Patch(color=color)
        for level, color in colors.items()
    }
    axes.barh(lanes, followed, 0.62, color=[colors[level] for level in patients.dose[lanes]])
    ends = (meeting.open[lanes] * [windows.get(event, 0) for event in EVENTS]).max(axis=1)
    if (pending := ends > 0).any():
        left, rest = followed[pending], (ends - followed)[pending]
        bars = axes.barh(
            lanes[pending], rest, 0.62, left, fc="white", ec=GREY, hatch="////", lw=0.6
        )
        key["Pending"] = bars[0]
    for k, event in enumerate(EVENTS):
        if (had := np.isfinite(times[:, k])).any():
            key[capital(EVENT_NAMES[event])] = axes.scatter(
                times[had, k],
                lanes[had],
                s=42,
                c=EVENT_LOOKS[event].color,
                marker=MARKERS[event],
                edgecolors="white",
                linewidths=0.7,
                zorder=3,
                clip_on=False,
            )
    if windows["dlt"]:
        key["End of the DLT window"] = axes.axvline(windows["dlt"], color=INK, ls="--", lw=0.8)
    for lane, is_pending in zip(shown, pending, strict=True):
        listed = meeting.result.listing[lane]
        role = "" if listed["role"] == "escalation" else listed["role"]
        state = _REMARKS.get(listed["dlt"], "pending" if is_pending else "")
        remark = ", ".join(filter(None, (role, state)))
        place = axes.get_yaxis_transform()
        axes.text(1.01, lane, remark, size=7.5, va="center", color=GREY, transform=place)
    axes.set_yticks(lanes, [label(patients.names[lane], 110) for lane in shown])
    axes.set(xlim=(0, 1.04 * last), ylim=(shown[-1] + 0.7, shown[0] - 0.7))
    axes.set_xlabel(f"{capital(trial.time_unit)}s since the first dose", size=9)
    axes.set_ylabel("Patient", size=9)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)
    if trial.grid:
        figure.set_figheight(figure.get_figheight() + 0.08 * len(key))
    figure.legend(
        key.values(), key, loc="outside lower center", ncols=across, frameon=False, fontsize=8
    )
    return figure
