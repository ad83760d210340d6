# SPDX-License-Identifier: GPL-2.0-or-later
"""Programs, clients and buses for the end-to-end tests. They share no code with the product."""

import errno
import fcntl
import json
import os
import random
import re
import resource
import select
import signal
import socket
import struct
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[2]
BUILD = CHECKOUT / "build"
EXAMPLES = CHECKOUT / "tools/examples"
COUPLER_EDS, DRIVE_EDS, ENCODER_EDS, IO_EDS, SERVO_EDS = (
    EXAMPLES / f"{name}.eds" for name in ("coupler", "drive", "encoder", "io", "servo"))
# Published device files, which are not ours to ship. Their tests exist only if this folder does.
VENDORS = CHECKOUT.parent / "shared/eds"
# For what must happen. No test passes by waiting this long.
PATIENCE = 60
# For lasting_port(). Runs that go side by side each have an order of their own.
PORTS = iter(random.SystemRandom().sample(range(20000, 30000), 1000))

ON_HOST = pytest.mark.engines("simulated")
KERNEL = pytest.mark.engines("kernel")
REAL = pytest.mark.engines("kernel", "user")

# Clients on TCP may then only read. Those on the Unix socket may still write.
READERS = "[ascii]\nallow = 127.0.0.1 ro\n"
# The module's ioctls, as numbers, so that a change of the ABI shows.
GET_INFO, DETACH, NMT, PDO_CLAIM = 0x8040C900, 0x4010C902, 0xC020C925, 0xC030C92D


def has_uring():
    """Whether the module takes commands through io_uring on this kernel."""
    with open("/dev/cia309", "rb", buffering=0) as device:
        return bool(struct.unpack_from("=II", fcntl.ioctl(device, GET_INFO, bytes(64)))[1] & 1)


def shell(command):
    subprocess.run(command, shell=True, check=True)


def wait_until(condition, patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return result


def lasting_port():
    """A free port below those that the system hands out, so it stays free. No two calls give the same."""
    for port in PORTS:
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    pytest.fail("no port is free")


def allow_many_files():
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)


def certify(rig, name, signer=None, host="localhost"):
    """A certificate and its key. With such a pair as its signer, it is for that host; else it signs itself."""
    cert, key = rig.directory / f"{name}.pem", rig.directory / f"{name}.key"
    signing = ["-CA", signer[0], "-CAkey", signer[1], "-addext", f"subjectAltName=DNS:{host}", "-addext",
               "basicConstraints=CA:FALSE"] if signer else []
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                    "-subj", f"/CN={name}", "-out", cert, "-keyout", key, *signing], check=True, capture_output=True)
    return cert, key


def edit(rig, old, new):
    path = rig.directory / "cia309.conf"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def reload(rig, gateway, old, new, outcome=": ready"):
    """Edits the file, and waits until the log has the outcome once more."""
    before = gateway.log.count(outcome)
    edit(rig, old, new)
    gateway.process.send_signal(signal.SIGHUP)
    wait_until(lambda: gateway.log.count(outcome) > before)


def assert_sync_counts_on(frames):
    """A producer that was restarted would count from 1 again."""
    counters = [int(frame[4:], 16) for frame in frames if frame.startswith("080")]
    assert counters and all(second == first % 240 + 1 for first, second in zip(counters, counters[1:]))


class Bus:
    """Frames are id#data, as candump writes them."""

    def __init__(self, interface):
        self.socket = socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
        self.socket.setsockopt(socket.SOL_SOCKET, 33, 16 << 20)  # SO_RCVBUFFORCE
        self.socket.bind((interface,))

    def put(self, *frames):
        for frame in frames:
            name, data = frame.split("#")
            can_id = int(name, 16)
            if len(name) == 8 and not can_id & socket.CAN_ERR_FLAG:
                can_id |= socket.CAN_EFF_FLAG
            if data.startswith("R"):
                can_id, data = can_id | socket.CAN_RTR_FLAG, "00" * int(data[1:])
            wait_until(lambda: self.offer(struct.pack("=IB3x8s", can_id, len(data) // 2, bytes.fromhex(data))))

    def offer(self, raw):
        """A paced interface can be full."""
        try:
            return self.socket.send(raw)
        except OSError as error:
            if error.errno != errno.ENOBUFS:
                raise

    def get(self, timeout=PATIENCE):
        while select.select([self.socket], [], [], timeout)[0]:
            try:
                can_id, length, data = struct.unpack("=IB3x8s", self.socket.recv(16))
            except OSError:  # An interface that has been down reports that once.
                continue
            width = 8 if can_id & socket.CAN_EFF_FLAG else 3
            text = f"R{length}" if can_id & socket.CAN_RTR_FLAG else data[:length].hex().upper()
            return f"{can_id & socket.CAN_EFF_MASK:0{width}X}#{text}"
        return None

    def converse(self, *frames):
        """Plays node 5: sends its frames, and expects the others."""
        for frame in frames:
            if frame.startswith("585"):
                self.put(frame)
            else:
                assert self.get() == frame

    def play_while(self, condition):
        """The frames that come while that holds. Node 5 answers a reset of its communication by itself."""
        deadline = time.monotonic() + PATIENCE
        while condition():
            assert time.monotonic() < deadline
            if frame := self.get(0.05):
                if frame == "000#8205":
                    self.put("705#00")
                yield frame

    def skip_to(self, wanted):
        """The frames before the one that is wanted."""
        deadline = time.monotonic() + PATIENCE
        frames = []
        while (frame := self.get()) != wanted:
            assert frame and time.monotonic() < deadline
            frames.append(frame)
        return frames

    def drain(self):
        return list(iter(lambda: self.get(0), None))

    def is_quiet(self):
        return self.get(0.05) is None


def connect(address):
    kind, place = address.split(":", 1)
    if kind == "tcp":
        host, port = place.rsplit(":", 1)
        return socket.create_connection((host, int(port)), PATIENCE)
    client = socket.socket(socket.AF_UNIX)
    client.connect(place)
    client.settimeout(PATIENCE)
    return client


class Client:
    def __init__(self, address):
        self.socket = connect(address)

    def close(self):
        self.socket.close()

    def has_reply(self):
        return bool(select.select([self.socket], [], [], 0.05)[0])


class Ascii(Client):
    def __init__(self, address):
        super().__init__(address)
        self.file = self.socket.makefile("rb")

    def close(self):
        self.file.close()
        super().close()

    def send(self, *lines):
        self.socket.sendall("".join(line + "\r\n" for line in lines).encode())

    def reply(self):
        line = self.file.readline()
        assert line.endswith(b"\r\n")
        return line[:-2].decode()

    def long_reply(self):
        """One of several lines, as that of help. Only the last ends in CRLF."""
        text = b""
        while not text.endswith(b"\r\n"):
            text += (line := self.file.readline())
            assert line
        return text[:-2].decode()

    def code(self):
        """A reply without the text of its error."""
        return self.reply().split(" #")[0]

    def ask(self, line):
        self.send(line)
        return self.code()

    def do(self, *lines):
        for line in lines:
            assert (reply := self.ask(line)) == "OK", f"{line[:80]}: {reply}"


def code(number):
    """The exception of CiA 309-2, 5.2.2."""
    return f"AB FF 0006 0D CE {number}"


class Modbus(Client):
    """Telegrams are hexadecimal text, spaced at will."""

    def exchange(self, pdu):
        self.send(pdu)
        return bytes.fromhex(self.reply())

    def registers(self, address, count=1):
        response = self.exchange(f"03 {address:04X} {count:04X}")
        assert response[:2] == bytes([3, 2 * count])
        return list(struct.unpack(f">{count}H", response[2:]))

    def write(self, address, *values):
        head = f"10 {address:04X} {len(values):04X}"
        self.check(f"{head} {2 * len(values):02X} {struct.pack(f'>{len(values)}H', *values).hex()}", head)

    def command(self, subindex, data="", echo=""):
        """A gateway command of table 1, and the data of its response."""
        head = f"2B 0D 01 00 7F FFFF {subindex} 0000"
        self.check(f"{head} {len(bytes.fromhex(data)):04X} {data}",
                   f"{head} {len(bytes.fromhex(echo)):04X} {echo}")

    def send(self, pdu, transaction=0, unit=0):
        data = bytes.fromhex(pdu)
        self.socket.sendall(struct.pack(">HHHB", transaction, 0, len(data) + 1, unit) + data)

    def read(self, size):
        data = b""
        while len(data) < size:
            more = self.socket.recv(size - len(data))
            assert more
            data += more
        return data

    def reply(self):
        self.transaction, protocol, length, self.unit = struct.unpack(">HHHB", self.read(7))
        assert protocol == 0
        return self.read(length - 1).hex(" ").upper()

    def expect(self, pdu):
        assert self.reply() == bytes.fromhex(pdu).hex(" ").upper()

    def check(self, request, response):
        self.send(request)
        self.expect(response)


class Program:
    """Runs until the test ends, and must then exit cleanly: the sanitizers speak that way."""

    def __init__(self, rig, command):
        self.rig = rig
        self.log_file = Path(tempfile.mktemp(dir=rig.directory))
        with open(self.log_file, "w") as log:
            self.process = subprocess.Popen(command, stderr=log, env=rig.environment)
        rig.cleanup.callback(self.stop)
        self.wait_for_log(": ready")

    @property
    def log(self):
        return self.log_file.read_text()

    def wait_for_log(self, text):
        wait_until(lambda: text in self.log or self.process.poll() is not None)
        assert text in self.log

    def memory(self, name):
        """In bytes, by its name in /proc/PID/status."""
        return int(re.search(rf"{name}:\s*(\d+) kB", Path(f"/proc/{self.process.pid}/status").read_text())[1]) << 10

    @contextmanager
    def frozen(self):
        """The signal takes effect some time after it is sent, so this waits for that."""
        self.process.send_signal(signal.SIGSTOP)
        try:
            wait_until(lambda: os.waitid(os.P_PID, self.process.pid, os.WSTOPPED | os.WNOHANG | os.WNOWAIT))
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def stop(self, how=signal.SIGTERM):
        if self.process.returncode is None:
            self.process.send_signal(how)
            try:
                status = self.process.wait(PATIENCE)
            finally:
                self.process.kill()
            print(self.log)
            assert status == (-how if how == signal.SIGKILL else 0)


class Gateway(Program):
    def address(self, prefix):
        return re.search(f"{prefix.split()[0]} on ({prefix.split()[1]}.*)", self.log)[1]

    def client(self, kind, prefix):
        client = kind(self.address(prefix))
        self.rig.cleanup.callback(client.close)
        return client

    def ascii(self, transport="tcp"):
        return self.client(Ascii, f"ASCII {transport}")

    def modbus(self):
        return self.client(Modbus, "Modbus/TCP tcp")

    def ctl(self, *words):
        return self.rig.run("cia309ctl", "--gateway", self.address("ASCII unix"), *words)

    def status(self, network=1):
        return json.loads(self.ctl("--json", "--net", str(network)).stdout)["networks"][0]


class Rig:
    def __init__(self, engine):
        self.engine = engine
        self.cleanup = ExitStack()
        self.directory = Path(self.cleanup.enter_context(tempfile.TemporaryDirectory()))
        self.programs = BUILD / "sanitized" if engine == "simulated" else BUILD
        self.environment = {"PATH": "/usr/sbin:/usr/bin", "XDG_RUNTIME_DIR": str(self.directory)}
        self.interfaces = set()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        try:
            self.cleanup.close()
        finally:
            self.detach_orphans()

    def detach_orphans(self):
        if self.engine in ("kernel", "ioctl"):
            with open("/dev/cia309", "r+b", buffering=0) as device:
                for network in 1, 2, 3:
                    with suppress(OSError):
                        fcntl.ioctl(device, DETACH, struct.pack("=IH10x", 0, network))

    def interface(self, name="bus0"):
        """A vcan interface. One that a test changes must not have the default name."""
        if self.engine != "simulated" and not Path("/sys/class/net", name).exists():
            shell(f"ip link add {name} up type vcan")
            if name != "bus0" and name not in self.interfaces:
                self.interfaces.add(name)
                self.cleanup.callback(shell, f"ip link delete {name}")
        return name

    def paced_interface(self, bitrate):
        """Holds 10 frames, and sends them as a bus of that rate would."""
        name = self.interface("paced0")
        # tbf counts 16 bytes for a frame, which on the wire has about 125 bits.
        shell(f"tc qdisc add dev {name} root tbf rate {bitrate * 128 // 125}bit burst 17 limit 160")
        # Frames that two CPUs deliver could reach an observer in another order.
        Path("/sys/class/net", name, "queues/rx-0/rps_cpus").write_text("1")
        return name

    def bus(self, interface="bus0"):
        bus = Bus(self.interface(interface))
        self.cleanup.callback(bus.socket.close)
        return bus

    def simulator(self, *nodes, interface="bus0"):
        return Program(self, [BUILD / "cia309sim", "--can", self.interface(interface), *nodes])

    def file(self, name, content):
        path = self.directory / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def pty(self):
        """The descriptors of the test's end and of the program's."""
        ends = os.openpty()
        for end in ends:
            self.cleanup.callback(os.close, end)
        return ends

    def daemon_command(self):
        wrapper = [BUILD / "tests/forbid_uring"] if self.engine == "ioctl" else []
        flags = {"simulated": ["--simulate"], "user": ["--engine", "user"]}.get(self.engine, [])
        return [*wrapper, self.programs / "cia309d", *flags, "--state-dir", self.directory]

    def start(self, flags):
        return Gateway(self, [*self.daemon_command(), *flags])

    def drives(self, *nodes):
        """The simulated engine has nodes 1 to 5 and an unconfigured device built in."""
        if self.engine != "simulated":
            self.simulator(*nodes)

    def gateway(self, *interfaces, config="", watchdog=f"{PATIENCE}s", sdo_timeout=f"{PATIENCE}s",
                flags=()):
        """The config continues the section of the last network."""
        if "[modbus]" not in config:
            config += f"\n[modbus]\nacknowledge_after = {PATIENCE}s\n"
        text = "".join(
            f"[network {number}]\ninterface = {name}\nsdo_timeout = {sdo_timeout}\n"
            f"watchdog = {watchdog}\n"
            for number, name in enumerate(interfaces or [self.interface()], 1)
        )
        return self.start([
            "--config", self.file("cia309.conf", text + config),
            "--ascii", f"unix:{self.directory}/ascii.sock", "--ascii", "tcp:127.0.0.1:0",
            "--modbus", "tcp:127.0.0.1:0", *flags,
        ])

    def run(self, program, *words):
        return subprocess.run([self.programs / program, *words], capture_output=True, text=True,
                              timeout=PATIENCE, env=self.environment)
