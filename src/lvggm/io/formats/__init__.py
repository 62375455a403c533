"""One small recogniser for each tool's table. Each declares a layout, or returns None."""

from lvggm.io.formats import assays, general, sequencing, society
from lvggm.io.grid import Grid
from lvggm.io.layout import Layout

_RECOGNISERS = [
    sequencing.geo,
    sequencing.gct,
    sequencing.pcl,
    sequencing.feature_counts,
    sequencing.htseq,
    assays.maxquant,
    assays.mwtab,
    assays.somascan,
    assays.olink,
    assays.mzmine,
    assays.ms_dial,
    assays.nanostring,
    assays.cibersort,
    sequencing.taxa,
    sequencing.humann,
    society.fred,
    sequencing.mothur,
    society.qualtrics,
    society.survey_monkey,
    society.yfinance,
    society.redcap,
    assays.metaboanalyst,
    general.rows_above,
]


def recognise(grid: Grid) -> Layout:
    layouts = (recogniser(grid, grid.row(0)) for recogniser in _RECOGNISERS)
    return next(filter(None, layouts), Layout())
