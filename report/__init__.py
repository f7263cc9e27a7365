"""Figures."""

from ._figures._catalogue import CAMPAIGN_VIEWS, View, view_figure
from ._figures._model_over_data import model_over_data_figure, plot_model_over_data
from ._figures._spectrum import plot_residuals, plot_spectrum, spectrum_figure
from ._figures._style import check_format, make_room, new_figure, quantity_text, save_figure
from ._figures._sweeps import SWEEP_VIEWS, plot_sweep, sweep_figure
from ._figures._telegraph import telegraph_figure, telegraph_views
from ._live._figure import Frame, save_frame
from ._live._window import LiveWindow
from ._page._figures import drawings, picture, sections
from ._page._html import notebook_html, page_html
from ._page._traps import choose_traces

__all__: list[str] = []
