"""A hook that brings a Lake Shore 336 to each device's temperature. See docs/hooks.md."""

import time
from dataclasses import dataclass, field
from math import isclose

from lakeshore import Model336

from fetnoise import BenchError
from fetnoise.instruments import Hookup

# The controller keeps three decimals of a set point.
_SET_POINT_STEP_K = 1e-3


@dataclass(kw_only=True)
class Thermostat:
    """One control loop of a Model 336, reached over Ethernet.

    `address` and `port` are the controller's, and `output` is the loop. A temperature above
    `highest_k` is refused. The loop's sensor must stay within `tolerance_k` for `stable_s`
    seconds. It is read every `poll_s` seconds, for at most `timeout_s`.

        Thermostat(address=my_address, highest_k=400).settle(350)
    """

    address: str
    highest_k: float
    port: int = 7777
    output: int = 1
    tolerance_k: float = 0.1
    stable_s: float = 60.0
    timeout_s: float = 3600.0
    poll_s: float = 1.0
    _settled_k: float | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        # Without an address, the vendor's package would take any controller that it finds on USB.
        if not self.address:
            raise ValueError("give the temperature controller's address")

    def __call__(self, hookup: Hookup) -> None:
        if hookup.temperature_k is not None:
            self.settle(hookup.temperature_k)

    def is_at(self, kelvin: float) -> bool:
        """Whether the loop settled at this temperature earlier, and is still there."""
        if kelvin != self._settled_k:
            return False
        with self._open() as controller:
            set_point = controller.get_control_setpoint(self.output)
            reading = _read_kelvin(controller, self._loop_sensor(controller))
        unchanged = isclose(set_point, kelvin, abs_tol=_SET_POINT_STEP_K)
        return unchanged and abs(reading - kelvin) <= self.tolerance_k

    def settle(self, kelvin: float) -> None:
        """Return once the temperature is stable, or raise `BenchError`."""
        if not kelvin <= self.highest_k:
            raise BenchError(
                f"{kelvin:g} K is above the thermostat's highest_k, {self.highest_k:g} K: "
                "lower the plan's temperatures_k"
            )
        if self.is_at(kelvin):
            return
        self._settled_k = None
        with self._open() as controller:
            sensor = self._loop_sensor(controller)
            # A loop whose sensor is at fault must not be asked to heat.
            _read_kelvin(controller, sensor)
            controller.set_control_setpoint(self.output, kelvin)
            self._wait(controller, sensor, kelvin)
        self._settled_k = kelvin

    def _open(self) -> Model336:
        try:
            return Model336(ip_address=self.address, tcp_port=self.port)
        except OSError as error:
            raise BenchError(
                f"no temperature controller answers at {self.address}:{self.port} ({error}): "
                "check its address and its cable"
            ) from error

    def _loop_sensor(self, controller: Model336) -> str:
        """The input that the loop regulates on, once the loop is seen to work in kelvin."""
        loop, modes = controller.get_heater_output_mode(self.output), controller.HeaterOutputMode
        if loop["mode"] not in (modes.CLOSED_LOOP, modes.ZONE) or not loop["channel"]:
            raise BenchError(f"output {self.output} does not regulate: set it to closed loop")
        if loop["mode"] == modes.CLOSED_LOOP and not controller.get_heater_range(self.output):
            raise BenchError(f"the heater of output {self.output} is off: choose its range")
        sensor = loop["channel"].name.removeprefix("CHANNEL_")
        # A set point is taken in its sensor's units, so 300 could mean 300 °C.
        if controller.get_input_sensor(sensor).units != controller.InputSensorUnits.KELVIN:
            raise BenchError(f"input {sensor} is not in kelvin: change its preferred units")
        return sensor

    def _wait(self, controller: Model336, sensor: str, kelvin: float) -> None:
        began, within_since = time.monotonic(), None
        while True:
            reading, now = _read_kelvin(controller, sensor), time.monotonic()
            if not abs(reading - kelvin) <= self.tolerance_k:
                within_since = None
            elif within_since is None:
                within_since = now
            if within_since is not None and now - within_since >= self.stable_s:
                return
            if now - began > self.timeout_s:
                raise BenchError(
                    f"input {sensor} reads {reading:g} K, and did not stay within "
                    f"{self.tolerance_k:g} K of {kelvin:g} K in {self.timeout_s:g} s: check the "
                    "heater's range and the cooling, or raise timeout_s or tolerance_k"
                )
            time.sleep(self.poll_s)


def _read_kelvin(controller: Model336, sensor: str) -> float:
    status = vars(controller.get_input_reading_status(sensor))
    if faults := [name for name, is_set in status.items() if is_set]:
        raise BenchError(
            f"input {sensor} reports {', '.join(faults)}: check the sensor's wires and its curve"
        )
    return controller.get_kelvin_reading(sensor)
