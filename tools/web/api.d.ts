// SPDX-License-Identifier: GPL-2.0-or-later
// The schemas of openapi.json, as far as the page reads them.

declare namespace Api {
	type Role = 'viewer' | 'operator' | 'admin';
	type Direction = 'input' | 'output';

	interface Failure { error: string; abort_code?: number; code?: number; reasons?: string[] }
	interface Problem { reason: string; advice: string }
	interface Session { user: string | null; role: Role | null; has_users: boolean }
	interface Token { id: string; user: string; label: string; role: Role; token?: string }
	interface Client { protocol: string; peer: string; network: number; may_write: boolean; idle_ms: number }
	interface Gateway { version: string; engine: string; networks: number[]; clients: Client[] }

	interface Node {
		node: number;
		name: string;
		state: 'unknown' | 'boot-up' | 'stopped' | 'operational' | 'pre-operational';
		health: 'unmonitored' | 'never-seen' | 'alive' | 'missed' | 'lost';
		boot: 'unmanaged' | 'booting' | 'booted' | 'failed';
		boot_status: string;
		boot_text: string;
		is_working: boolean;
		is_gateway: boolean;
		emergency_count: number;
		problem?: Problem;
	}

	interface Emergency {
		code: number;
		meaning: string;
		error_register: number;
		register_meaning: string;
		data: string;
	}

	interface NodeDetail extends Node { emergencies: Emergency[] }

	interface Network {
		network: number;
		interface: string;
		link: 'absent' | 'down' | 'bus-off' | 'stalled' | 'error-passive' | 'active';
		node_id: number;
		state: string;
		bitrate: number;
		bits_per_second: number;
		load_percent?: number;
		plc: 'none' | 'online' | 'offline';
		counters: Record<string, number>;
		nodes: Node[];
		problem?: Problem;
	}

	type Sample = Record<string, number>;

	interface Device {
		node: number;
		device_type: number | null;
		vendor_id: number | null;
		product_code: number | null;
		revision: number | null;
		serial: number | null;
		name: string | null;
		state: string;
	}

	interface Entry {
		object: string;
		name: string;
		type: string;
		access: 'ro' | 'wo' | 'rw';
		pdo: boolean;
		default?: string;
		value?: string;
		low?: string;
		high?: string;
	}

	interface Reading { object: string; type: string; value: number | string; text: string; drive_state?: string }

	interface Value {
		network: number;
		node: number;
		name: string;
		direction: Direction;
		object?: string;
		bit?: number;
		address?: number;
		type: string;
		value: number | string;
		text: string;
		unit?: string;
		fresh: boolean;
		state?: string;
	}

	interface LogEntry {
		sequence: number;
		time_ms: number;
		level: 'error' | 'warning' | 'audit' | 'info';
		who?: string;
		text: string;
	}

	interface File { name: string; size: number; is_used: boolean }
	interface Setup { path: string; text: string; revision: string; files: File[]; has_previous: boolean }
	interface Finding { severity: 'error' | 'warning'; line: number; text: string }

	interface Section {
		network: number;
		node: number;
		name: string;
		line: number;
		last_line: number;
		is_shared: boolean;
		file?: string;
		modules?: string;
		encoding?: string;
		values: {object: string; direction: Direction; line: number; bit?: number}[];
	}

	interface Check { is_valid: boolean; findings: Finding[]; changes: string[]; moves: string[]; sections: Section[] }
	interface Changes { changes: string[]; revision: string }
	interface Frame { time_us: number; frame: string; text: string }

	interface Events {
		gateway: {is_online: boolean; networks: number[]};
		network: Network;
		values: {network: number; is_complete: boolean; values: Value[]; places: number[]};
		log: LogEntry[];
		progress: {network: number; node: number; done: number; total: number};
		frames: {lost: number; frames: Frame[]};
	}
}
