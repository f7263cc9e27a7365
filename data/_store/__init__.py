"""The HDF5 store and the journal of a run."""

from ._journal import Journal
from ._memory import Location, MemoryFile
from ._read import DamagedError, child, open_hdf5, row_count, with_small_index
from ._store import Store, add_analysis, exclusive, write_store
