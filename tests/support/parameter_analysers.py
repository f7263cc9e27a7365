"""A B1500 and a 4200A's KXCI at the wire: units 1 and 2 are the gate and the drain."""

import re
import socket
import socketserver
import threading


class StandIn(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, wiring):
        super().__init__(("127.0.0.1", 0), socketserver.BaseRequestHandler)
        self.wiring, self.refused = wiring, []
        self.units = {1: wiring.terminal(["gate_smu"]), 2: wiring.terminal(["drain_smu"])}
        self.compliance = {}
        self.address = f"TCPIP::127.0.0.1::{self.server_address[1]}::SOCKET"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()

    def finish_request(self, connection, _):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        pending = b""
        while received := connection.recv(4096):
            if hasattr(socket, "TCP_QUICKACK"):
                # Otherwise a query waits 40 ms behind a command that has no reply.
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
            *messages, pending = (pending + received).split(self.ending)
            for message in messages:
                with self.wiring.lock:
                    reply = self.answer(message.decode())
                if reply is not None:
                    connection.sendall(reply.encode() + self.ending)

    def source(self, unit, volts, compliance):
        self.compliance[unit] = compliance
        self.units[unit].apply(volts, True, compliance)

    def reading(self, unit, kind):
        reading = self.units[unit].measure(self.compliance[unit])
        value = reading.amperes if kind == "I" else reading.volts
        return f"{'C' if reading.in_compliance else 'N'}{'AB'[unit - 1]}{kind}{value:+.5E}"


class B1500(StandIn):
    ending, reported = b"\r\n", 0

    def answer(self, message):
        name, _, rest = message.partition(" ")
        match name, *(float(each) for each in rest.split(",") if each):
            case ("*IDN?",):
                return "Agilent Technologies,B1500A,0,A.06.01"
            case ("UNT?",):
                return ";".join(["B1517A,0"] * 2 + ["0,0"] * 8)
            case ("ERRX?",):
                fresh, self.reported = self.refused[self.reported :], len(self.refused)
                return '+100,"Undefined GPIB command."' if fresh else '+0,"No Error."'
            case "FMT", 1, 0:
                pass
            case "*LRN?", unit if self.units[unit].on:
                level = self.units[unit].level
                return f"DV{unit:g},0,{level:+.5E},{self.compliance[unit]:+.5E},0,0"
            case "*LRN?", unit:
                return f"CL{unit:g}"
            case "CN", unit:
                self.source(unit, 0.0, 1e-4)
            case "CL", unit:
                self.units[unit].apply(0.0, False)
            case "DV", unit, 0, volts, compliance if self.units[unit].on and compliance:
                self.source(unit, volts, compliance)
            case (("TI" | "TV"), unit, 0) if self.units[unit].on:
                return self.reading(int(unit), name[1])
            case _:
                self.refused.append(message)
        return None


class Kxci(StandIn):
    ending = b"\0"

    def answer(self, message):
        if message in ("ID", "*OPT?"):
            return "KI4200A V4.6.0" if message == "ID" else "SMU1,SMUPA2"
        if found := re.fullmatch(r"US;DV([12]),0,([^,]+),([^,]+)", message):
            self.source(int(found[1]), float(found[2]), float(found[3]))
        elif found := re.fullmatch(r"US;DV([12])", message):
            self.units[int(found[1])].apply(0.0, False)
        elif (found := re.fullmatch(r"US;T([IV])([12])", message)) and self.units[int(found[2])].on:
            return self.reading(int(found[2]), found[1])
        else:
            self.refused.append(message)
        return "ACK"
