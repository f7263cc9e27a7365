"""Record types, the HDF5 store and the file readers."""

from ._kit import (
    Bin,
    Corner,
    Kit,
    Noise,
    Transistor,
    corner_line,
    include_line,
    read_kit,
    refuse_own_file,
    scratch_text,
    write_library,
)
from ._listing import (
    FileListing,
    gain_above_trace,
    holds_trace,
    list_files,
    plain_blanks,
    with_one_spelling,
)
from ._readers import (
    Contents,
    ManifestRow,
    Unit,
    cell_value,
    parse_choices,
    parse_gain,
    parse_unit,
    read_contents,
    read_gain,
    read_gain_with_flags,
    read_manifest,
    read_measurement,
    read_spectrum,
    read_sweep,
    read_text,
)
from ._readers._spice_raw import spice_raw_vectors
from ._records._conditions import DeviceCondition, NoiseBias
from ._records._design import (
    Design,
    DesignCheck,
    ImpossibleBudgetError,
    SizedTransistor,
    Specification,
)
from ._records._drawn import CampaignView, SpectrumView, SweepView
from ._records._fits import (
    REFERENCE_HZ,
    Band,
    Budget,
    Constraint,
    Estimator,
    Lorentzian,
    OtherParameter,
    Settings,
    SpectrumFit,
)
from ._records._flags import bars_pooling, flag, flag_code, flag_kinds, has_flag
from ._records._leading import has_small_lots, linear_trends
from ._records._measurements import (
    Calibration,
    Device,
    GainTable,
    Measurement,
    OperatingPoint,
    Point,
    Provenance,
    Quantity,
    SourceStore,
    Spectrum,
    Sweep,
    Trace,
    operating_fields,
    same_voltage,
)
from ._records._plain import number_text, to_row
from ._records._pooled import Analysis, ConditionResult, DieSummary, LotResult, ProcessResult
from ._records._results import (
    CheckResult,
    DeviceResult,
    PointResult,
    SweepFit,
    SweepResult,
    is_linear,
    is_on_a_die,
)
from ._records._spice import Deviation, SpiceCard, SpiceModel
from ._records._telegraph import (
    FEWEST_SEARCHED,
    MOST_SEARCHED,
    HumLine,
    Level,
    TelegraphFit,
    TelegraphTrap,
    TelegraphView,
    TrapView,
)
from ._records._temperature import process_rows, same_temperature, temperature_levels
from ._records._traps import FollowedTrap, Sighting, TraceResult
from ._records._trends import TrendResult
from ._records._unified import (
    Correlation,
    DcDistance,
    MeanPoint,
    NoiseCorner,
    UnifiedCard,
    UnifiedPoint,
)
from ._records._values import Array, Estimate, Flags, InputError, Polarity
from ._store import Journal, Location, MemoryFile, Store, add_analysis, exclusive, write_store
from ._store._packed import Packed, Part, Spool, pack
from ._traces import TraceSource, open_trace
from ._writers._atomic import StorageError, refuse_existing, replacing, write_text
from ._writers._card import card_text
from ._writers._tables import csv_text, write_workbook
from ._writers._unified import unified_comments, unified_parameters

__all__: list[str] = []
