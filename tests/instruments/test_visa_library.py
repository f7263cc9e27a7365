"""The choice of a VISA library, through stand-ins: no bus is opened or listed."""

from types import SimpleNamespace

import pytest
import pyvisa

from fetnoise.instruments import BenchError
from fetnoise.instruments._visa import VisaLink, VisaOptions


def failure(monkeypatch, installed, **options):
    def manager(library):
        def refuse(address, **_):
            raise ValueError(f"asked {library}")

        if library not in installed:
            raise OSError("Could not open VISA library")
        known = SimpleNamespace(resource_class="INSTR")
        return SimpleNamespace(resource_info=lambda _: known, open_resource=refuse)

    monkeypatch.setattr(pyvisa, "ResourceManager", manager)
    with pytest.raises(BenchError) as raised:
        VisaLink("box", VisaOptions(**options), "box")
    return str(raised.value)


@pytest.mark.parametrize(
    ("installed", "address", "named", "used"),
    [
        (["@ivi", "@py"], "GPIB0::24::INSTR", None, "@ivi"),
        (["@ivi", "@py"], "ASRL3::INSTR", None, "@ivi"),
        (["@ivi", "@py"], "ASRL/dev/ttyUSB0::INSTR", None, "@py"),
        (["@ivi", "@py"], "GPIB0::24::INSTR", "@py", "@py"),
        (["@py"], "GPIB0::24::INSTR", None, "@py"),
    ],
)
def test_an_installed_visa_is_preferred_unless_one_is_named(
    monkeypatch, installed, address, named, used
):
    assert f"asked {used}" in failure(monkeypatch, installed, address=address, visa_library=named)


def test_a_named_library_is_never_replaced(monkeypatch):
    message = failure(monkeypatch, ["@py"], address="GPIB0::24::INSTR", visa_library="@ivi")
    assert "cannot load visa_library '@ivi'" in message


@pytest.mark.parametrize(
    ("address", "needed", "other"),
    [("GPIB0::24::INSTR", "gpib-ctypes", "pyusb"), ("USB0::1::2::3::INSTR", "pyusb", "gpib")],
)
def test_what_to_install_suits_the_address(monkeypatch, address, needed, other):
    message = failure(monkeypatch, ["@py"], address=address)
    assert needed in message
    assert "NI-VISA" in message
    assert other not in message
