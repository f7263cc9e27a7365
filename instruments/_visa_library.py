"""Which VISA library opens an address, and what to install when none can."""

import re
from contextlib import suppress
from typing import Any

# Serial ports by their system names, which only pyvisa-py understands.
_PORT_BY_NAME = re.compile(r"ASRL(?!\d+(::|$))", re.IGNORECASE)
_VENDORS = "NI-VISA or Keysight IO Libraries"
_PACKAGES = {
    "GPIB": f"your GPIB adapter's driver and a VISA ({_VENDORS}), or that driver (linux-gpib on "
    "Linux) and `pip install gpib-ctypes`",
    "USB": f"a VISA ({_VENDORS}), or libusb and `pip install pyusb`",
}


def resource_manager(library: str | None, address: str) -> Any:
    """That of the library named; with none named, of an installed VISA, else of pyvisa-py."""
    import pyvisa

    if library is None and not _PORT_BY_NAME.match(address):
        # A VISA that is absent, broken or of the wrong bitness fails in as many ways.
        with suppress(Exception):
            return pyvisa.ResourceManager("@ivi")
    return pyvisa.ResourceManager("@py" if library is None else library)


def what_to_install(library: str | None, address: str) -> str:
    """The end of a message that an address cannot be opened; empty if no package would help."""
    for kind, packages in _PACKAGES.items():
        if address.upper().startswith(kind):
            unpin = "" if library is None else "; leave visa_library out to use whichever is there"
            return f"; install {packages}{unpin}"
    return ""
