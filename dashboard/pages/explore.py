"""One state, one partition, one test operator."""

import panel as pn

from dashboard import markup
from dashboard.components import Html, card
from dashboard.pages.base import Page


class ExplorePage(Page):
    def build(self) -> pn.viewable.Viewable:
        self._title = Html()
        return card("State", self._title, help="ρ")

    def refresh(self) -> None:
        self._title.object = markup.escape(self.store.problem.title)
