"""Stand-ins on loopback for a Lake Shore 336 and for a prober that runs SENTIO."""

import socketserver
import threading


class _Lines(socketserver.StreamRequestHandler):
    def handle(self):
        for line in self.rfile:
            text = line.decode().strip()
            if text and (reply := self.server.reply(text)) is not None:
                self.wfile.write(f"{reply}\r\n".encode())


class _StandIn(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Lines)
        self.place = {"address": "127.0.0.1", "port": self.server_address[1]}
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class Controller(_StandIn):
    """Output 1 regulates on input B. Each reading is a step of the stage's ringing."""

    def __init__(self):
        super().__init__()
        self.kelvin = self.set_point = 295.0
        self.set_points, self.readings = [], []
        self.ringing = -0.3
        self.on_set_point = lambda: None
        self.answers = {
            "*IDN?": "LSCI,MODEL336,1234567/1234567,2.9",
            "*ESR?": "0",
            "OUTMODE? 1": "1,2,0",
            "RANGE? 1": "2",
            "INTYPE? B": "1,0,0,0,1",
            "RDGST? B": "0",
        }

    def reply(self, line):
        answers = (self._answer(command) for command in line.split(";"))
        return ";".join(answer for answer in answers if answer is not None)

    def _answer(self, command):
        if command.startswith("SETP 1,"):
            self.set_point = float(command.split(",")[1])
            self.set_points.append(self.set_point)
            return self.on_set_point()
        if command == "SETP? 1":
            return f"{self.set_point:+.3f}"
        if command == "KRDG? B":
            self.kelvin = self.set_point + self.ringing * (self.kelvin - self.set_point)
            self.readings.append(self.kelvin)
            return f"{self.kelvin:+.3f}"
        return self.answers[command]


class Sentio(_StandIn):
    """It starts in contact, and notes a step in contact as damage instead of preventing it."""

    def __init__(self):
        super().__init__()
        self.in_contact, self.at = True, (9, 9, 0)
        self.touchdowns, self.damage = [], []
        self.refused, self.column_error = "", 0

    def reply(self, line):
        command, _, arguments = line.partition(" ")
        if command == "*RCS":
            return None
        if command == self.refused:
            return "7,0,the interlock is open"
        if command == "status:get_version":
            return "0,0,Version: 25.2.0"
        if command == "map:step_die":
            self.strain(line)
            column, row, site = map(int, arguments.split(","))
            self.at = (column + self.column_error, row, site)
            # A status lies above the ten bits of the error.
            return "1024,0,{},{},{}".format(*self.at)
        self.in_contact = {"move_chuck_contact": True, "move_chuck_separation": False}[command]
        if self.in_contact:
            self.touchdowns.append(self.at)
        return f"0,0,{10000 if self.in_contact else 9700}"

    def strain(self, cause):
        if self.in_contact:
            self.damage.append(cause)
