"""A chart's rows as curves, each with its name and its look, and the legend of those."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from wpcn.plots import looks, style, words
from wpcn.plots.chart import Chart, Panel
from wpcn.plots.looks import Look
from wpcn.studies import layout
from wpcn.studies.plan import StudyPlan

MAX_NAMED_USERS = 6
MAX_FULL_LEGEND = 6  # of more curves, a legend names the parts


class Part(NamedTuple):
    """One thing that sets a curve apart: its allocator, a swept value, or its user."""

    key: str  # in `figure.curves`
    text: str
    look: Look
    ours: bool = True  # whether the text is, so that it may get a capital
    listed: bool = True  # in the legend

    @property
    def alone(self) -> str:
        return words.capital(self.text) if self.ours else self.text


class Series(NamedTuple):
    parts: list[Part]
    rows: pd.DataFrame
    y: str
    look: Look

    @property
    def label(self) -> str:
        first, *others = self.parts
        return ", ".join([first.alone, *(part.text for part in others)])


class Curves:
    """Names and looks, as one study's figure has them."""

    def __init__(self, chart: Chart, study: StudyPlan, joined: bool) -> None:
        """`joined` says whether lines join the markers."""
        self.style, self.layout, self.joined = study.figure, layout.arrange(study), joined
        self.users = max(at.point.users for at in study.points)
        own = looks.of_allocators(study.curves, dashes_show=joined and not self.layout.curves)
        goals = _mixed_objectives(chart)
        self.allocators = {
            curve.name: Part(
                curve.name,
                words.allocator_name(curve) + goals.get(curve.name, ""),
                own[curve.name] | ({} if study.plot != "region" else looks.OPERATING_POINT),
                ours=False,
            )
            for curve in study.curves
        }
        if study.plot == "region":
            self.allocators[layout.BOUNDARY] = Part(layout.BOUNDARY, "boundary", looks.BOUNDARY)

    def of(self, panel: Panel, rows: pd.DataFrame) -> Iterator[Series]:
        if "user" in rows and not panel.by_user:
            rows = rows[rows["user"] == 1]  # the others repeat it
        for position, (name, allocator) in enumerate(self.allocators.items()):
            for value, own in self._by_value(rows[rows["allocator"] == name]):
                if not panel.by_user:
                    yield self._series([allocator, *value], own, panel.y)
                for user, theirs in own.groupby("user") if panel.by_user else []:
                    parts = [allocator, *value, self._user(user, position)]
                    yield self._series(parts, theirs, panel.y)
        if panel.optimum:
            optimum = Part(layout.OPTIMUM, "optimum", looks.OPTIMUM)
            for value, own in self._by_value(rows):
                once = own.drop_duplicates(self.layout.axis)
                yield self._series([optimum, *value], once, panel.optimum)

    def value(self, name: str, value: Any) -> Part:
        values, key = self.layout.values[name], layout.value_key(value)
        index, given = values.index(value), self.style.value_labels.get(key)
        text = words.value_label(name, value) if given is None else given
        listed = _samples(index, len(values), layout.MAX_VALUES)
        return Part(key, text, looks.of_value(index, len(values)), given is None, listed)

    def slot(self, slot: int) -> Part:
        key, text = (f"user {slot}",) * 2 if slot else (layout.ENERGY, "energy transfer")
        listed = slot == 0 or _samples(slot - 1, self.users, MAX_NAMED_USERS + 2)
        part = Part(key, text, looks.of_slot(slot, self.users), listed=listed)
        return part._replace(look=self._look([part]))

    def legend(self, drawn: Sequence[Series]) -> list[tuple[str, Look]]:
        """It names every curve. If those are many, it names each allocator and value once."""
        named = {tuple(p.key for p in each.parts): each for each in drawn}.values()
        by_user = any("user" in each.rows for each in named)  # whose markers differ by allocator
        one_by_one = {*self.style.curves} - {part.key for each in named for part in each.parts}
        most = 3 * style.MAX_LEGEND if one_by_one or by_user else MAX_FULL_LEGEND
        if len(named) <= most and all(part.listed for each in named for part in each.parts):
            return [(each.label, each.look) for each in named]
        columns = [[each.parts[i] for each in named if each.parts[i:]] for i in range(3)]
        parts = {(i, p.key): p for i, column in enumerate(columns) for p in column if p.listed}
        return [(part.alone, self._look([part])) for part in parts.values()]

    def _by_value(self, rows: pd.DataFrame) -> list[tuple[list[Part], pd.DataFrame]]:
        if not (name := self.layout.curves):
            return [([], rows)]
        return [([self.value(name, v)], own) for v, own in rows.groupby(name, sort=False)]

    def _user(self, user: int, position: int) -> Part:
        listed = self.users <= MAX_NAMED_USERS
        look = looks.of_user(user, position) if listed else looks.ONE_OF_MANY
        return Part(f"user {user}", f"user {user}", look, listed=listed)

    def _series(self, parts: list[Part], rows: pd.DataFrame, y: str) -> Series:
        return Series(parts, rows, y, self._look(parts))

    def _look(self, parts: list[Part]) -> Look:
        look = dict(looks.NEUTRAL)
        for part in parts:
            look |= part.look
        if not self.joined or parts[0].look.get("linestyle") == "":
            look["linestyle"] = ""
        for key in layout.keys_of(*([part.key] for part in parts)):
            look |= looks.chosen(self.style.curves[key]) if key in self.style.curves else {}
        return looks.finished(look)


def _samples(index: int, count: int, most: int) -> bool:
    """Whether a legend names this one. Of more than `most`, it names four, both ends included."""
    return count <= most or index in {round(step * (count - 1) / 3) for step in range(4)}


def _mixed_objectives(chart: Chart) -> dict[str, str]:
    """What follows each allocator's name where one loss axis holds both objectives."""
    table = chart.table
    if all(panel.y != "mean_relative_loss" for panel in chart.panels):
        return {}
    if table["loss_objective"].nunique() == 1:
        return {}
    goals = table.groupby("allocator")["loss_objective"].unique()
    return {name: f" ({words.OBJECTIVES[own[0]]})" for name, own in goals.items() if len(own) == 1}
