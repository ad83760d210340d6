// SPDX-License-Identifier: GPL-2.0-or-later
// The last scan of each network. A device with no section and no heartbeat is known from nothing else.

import {get} from './api.js';
import {announce, findNode} from './live.js';
import {count} from './words.js';

/** @type {Map<number, {time: number, devices: Api.Device[]}>} */
export const scans = new Map();

/** @param {Api.Network} network */
export async function scan(network) {
	/** @type {Api.Device[]} */
	const all = await get(`/networks/${network.network}/devices`);
	const devices = all.filter(device => device.node !== network.node_id);

	scans.set(network.network, {time: Date.now(), devices});
	announce('scan', null);
	return devices.length ? `The scan has found ${count(devices.length, 'device')}.` : null;
}

/** @param {number} network */
export function scanned(network) {
	const last = scans.get(network);

	return last ? last.devices : [];
}

/**
 * The name from the configuration, else the device's own.
 * @param {number} network
 * @param {number} node
 */
export function nameOf(network, node) {
	const known = findNode(network, node);
	const device = scanned(network).find(each => each.node === node);

	return known && (known.name || known.is_gateway && 'Gateway') || device && device.name || '';
}

/**
 * Every node-ID that is known to be in use, but the gateway's.
 * @param {Api.Network} network
 */
export function nodeIds(network) {
	const ids = new Set([...network.nodes, ...scanned(network.network)].map(each => each.node));

	ids.delete(network.node_id);
	return [...ids].sort((a, b) => a - b);
}
