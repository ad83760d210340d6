# SPDX-License-Identifier: GPL-2.0-or-later
"""Brokers on loopback, the MQTT bridge, a subscriber, and a decoder of Sparkplug's payloads."""

import getpass
import json
import signal
import socket
import struct
import subprocess
import threading
import uuid
from collections import namedtuple
from contextlib import suppress

from plant import example
from rig import IO_EDS, Program, lasting_port, wait_until

Message = namedtuple("Message", "topic payload qos retain")


def module(node, *lines):
    """A section for the example I/O module, whose outputs are wired to its inputs."""
    return example(node, *lines, eds=IO_EDS)


class Broker:
    """Tests listen on a port that needs no login. With a listener's settings, bridges get another."""

    def __init__(self, rig, settings="", persists=False, queue=1000000):
        self.rig, self.port, self.process = rig, lasting_port(), None
        self.bridge_port = lasting_port() if settings else self.port
        self.config = rig.file(f"broker{self.port}.conf", f"""user {getpass.getuser()}
per_listener_settings true
max_queued_messages {queue}
persistence {str(persists).lower()}
persistence_location {rig.directory}/
autosave_interval 1
listener {self.port} 127.0.0.1
allow_anonymous true
""" + (f"listener {self.bridge_port} 127.0.0.1\n{settings}\n" if settings else ""))
        rig.cleanup.callback(self.kill)
        self.start()

    def start(self):
        log = self.rig.directory / f"broker{self.port}.log"
        with open(log, "w") as file:
            self.process = subprocess.Popen(["/usr/sbin/mosquitto", "-c", self.config], stderr=file)
        wait_until(lambda: " running" in log.read_text() or self.process.poll() is not None)
        assert self.process.poll() is None, log.read_text()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def watch(self, topic="#"):
        watcher = Watcher(self.port, topic)
        self.rig.cleanup.callback(watcher.close)
        return watcher

    def retained(self):
        watcher = Watcher(self.port, "#")
        watcher.close()
        return {message.topic: json.loads(message.payload) for message in watcher.all if message.retain}


class SilentBroker:
    """Accepts clients, and answers all but their messages. Each connection has a list of those."""

    def __init__(self, rig):
        self.server, self.connections = socket.create_server(("127.0.0.1", 0)), []
        self.bridge_port, self.peer, self.reading = self.server.getsockname()[1], None, threading.Lock()
        # Otherwise the kernel may take many megabytes for it.
        self.server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)
        rig.cleanup.callback(self.server.close)
        rig.cleanup.callback(self.server.shutdown, socket.SHUT_RDWR)
        threading.Thread(target=self.serve, daemon=True).start()

    def serve(self):
        with suppress(OSError):
            while True:
                self.peer = self.server.accept()[0]
                with suppress(ConnectionError, IndexError), self.peer, self.peer.makefile("rb") as file:
                    while True:
                        head, digits = file.read(1)[0], [file.read(1)[0]]
                        while digits[-1] > 127:
                            digits.append(file.read(1)[0])
                        with self.reading:
                            self.take(head, file.read(sum((it & 127) << 7 * at for at, it in enumerate(digits))))

    def take(self, head, body):
        kind, qos, end = head >> 4, head >> 1 & 3, 2 + int.from_bytes(body[:2], "big")
        if kind == 1:
            self.connections.append([])
        if kind == 3:
            self.connections[-1].append(Message(body[2:end].decode(), body[end + 2 * qos:], qos, bool(head & 1)))
        # CONNECT, SUBSCRIBE, UNSUBSCRIBE and PINGREQ.
        answers = {1: b"\x20\2\0\0", 8: b"\x90\3%b\0" % body[:2], 10: b"\xb0\2" + body[:2], 12: b"\xd0\0"}
        self.peer.sendall(answers.get(kind, b""))

    def publish(self, topic, *payloads):
        bodies = [len(topic).to_bytes(2, "big") + topic.encode() + payload.encode() for payload in payloads]
        self.peer.sendall(b"".join(bytes([0x30, len(body)]) + body for body in bodies))

    def of(self, part, connection=0):
        """The payloads whose topic has that in it."""
        return [it.payload for messages in self.connections[connection:connection + 1] for it in messages
                if part in it.topic]


class Watcher:
    def __init__(self, port, topic):
        from paho.mqtt.client import Client  # Guests are slow to import it, and few tests need it.

        self.all, self.marks, self.taken, self.mark = [], 0, 0, f"mark/{uuid.uuid4()}"
        self.client = Client()
        self.client.on_message = self.take
        self.client.connect("127.0.0.1", port)
        self.client.subscribe([(topic, 1), (self.mark, 1)])
        self.client.loop_start()
        self.settle()

    def take(self, client, data, message):
        if message.topic == self.mark:
            self.marks += 1
        elif not message.topic.startswith("mark/"):
            self.all.append(Message(message.topic, message.payload, message.qos, bool(message.retain)))

    def settle(self):
        """Until all has come that the broker has now."""
        before = self.marks
        self.client.publish(self.mark, qos=1)
        wait_until(lambda: self.marks > before)

    def publish(self, topic, payload, retain=False):
        self.client.publish(topic, payload, retain=retain)
        self.settle()

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()

    def next(self, topic, condition=lambda message: True):
        """Skips the messages before it."""
        while True:
            wait_until(lambda: len(self.all) > self.taken)
            message, self.taken = self.all[self.taken], self.taken + 1
            if message.topic == topic and condition(message):
                return message

    def of(self, path):
        return [json.loads(message.payload or "null") for message in self.all
                if message.topic == f"cia309/press/{path}"]

    def awaits(self, path, **fields):
        """Waits until the latest message of that topic has those fields, and returns it."""
        return wait_until(lambda: (last := [None, *self.of(path)][-1]) and fields.items() <= last.items() and last)


class Bridge(Program):
    def __init__(self, rig, broker, *flags, url="mqtt://127.0.0.1", gateway=None):
        super().__init__(rig, [rig.programs / "cia309-mqtt", "--gateway", gateway or f"unix:{rig.directory}/ascii.sock",
                               "--broker", f"{url}:{broker.bridge_port}", "--name", "press", "--retry", "500ms",
                               *flags])

    def kill(self):
        self.stop(signal.SIGKILL)


def fields(data):
    """A message by its field numbers, as Google's decoder finds them."""
    from google.protobuf import empty_pb2, unknown_fields

    found = {}
    for field in unknown_fields.UnknownFieldSet(empty_pb2.Empty.FromString(data)):
        found.setdefault(field.field_number, []).append(field.data)
    return found


# Sparkplug 3.0, 6.4.16: each type's name, the field of its value, and the form of that.
TYPES = {1: ("Int8", 10, "i"), 2: ("Int16", 10, "i"), 3: ("Int32", 10, "i"), 4: ("Int64", 11, "q"),
         5: ("UInt8", 10, "I"), 6: ("UInt16", 10, "I"), 7: ("UInt32", 10, "I"), 8: ("UInt64", 11, "Q"),
         9: ("Float", 12, "f"), 10: ("Double", 13, "d"), 11: ("Boolean", 14, "?"), 12: ("String", 15, None)}


def decode_metric(data):
    found = fields(data)
    kind, place, form = TYPES[found[4][0]]
    metric = {"type": kind, "timestamp": found[3][0], "value": None}
    assert [number for number in found if number >= 10] == ([] if found.get(7) == [1] else [place])
    if place in found:
        raw = found[place][0]
        metric["value"] = struct.unpack(form,
                                        raw.to_bytes(struct.calcsize(form), "little"))[0] if form else raw.decode()
    metric |= {"name": name.decode() for name in found.get(1, [])} | {"alias": alias for alias in found.get(2, [])}
    metric |= {"isHistorical": bool(flag) for flag in found.get(5, [])}
    for properties in map(fields, found.get(9, [])):
        metric["properties"] = {
            key.decode(): {"type": TYPES[value[1][0]][0], "value": value[3][0] if 3 in value else value[8][0].decode()}
            for key, value in zip(properties[1], map(fields, properties[2]), strict=True)}
    return metric


def decode(payload):
    """In the form that Eclipse Tahu's decoder gives."""
    found = fields(payload)
    return {"timestamp": found[1][0], "metrics": list(map(decode_metric, found.get(2, [])))} | {
        "seq": seq for seq in found.get(3, [])}
