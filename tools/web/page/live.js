// SPDX-License-Identifier: GPL-2.0-or-later
// What the gateway last said, and who wants to hear of a change.

import {openStream} from './stream.js';

/** @typedef {'connecting' | 'online' | 'no-daemon' | 'no-connection'} Link */

export const live = {
	/** @type {Link} */
	link: 'connecting',
	/** @type {Map<number, Api.Network>} */
	networks: new Map(),
	/** @type {Map<number, Api.Value[]>} */
	values: new Map(),
};

/**
 * @typedef {object} Topics
 * @property {null} link
 * @property {null} beat Every two seconds, while the daemon is there.
 * @property {null} networks
 * @property {null} scan
 * @property {boolean} values Whether the list itself may be another.
 * @property {Api.LogEntry[]} log
 * @property {Api.Events['progress']} progress
 */

const topics = new EventTarget();

/**
 * @template {keyof Topics} K
 * @param {K} topic
 * @param {Topics[K]} detail
 */
export function announce(topic, detail) {
	topics.dispatchEvent(new CustomEvent(topic, {detail}));
}

/**
 * @template {keyof Topics} K
 * @param {K} topic
 * @param {AbortSignal} signal
 * @param {(detail: Topics[K]) => void} listener
 */
export function on(topic, signal, listener) {
	topics.addEventListener(topic, event => listener(/** @type {CustomEvent} */ (event).detail), {signal});
}

/**
 * Calls now, and at each of the topics.
 * @param {(keyof Topics)[]} names
 * @param {AbortSignal} signal
 * @param {() => void} listener
 */
export function follow(names, signal, listener) {
	for (const name of names)
		on(name, signal, () => listener());
	listener();
}

export function isOnline() {
	return live.link === 'online';
}

export function allNetworks() {
	return [...live.networks.values()].sort((a, b) => a.network - b.network);
}

/**
 * @param {number} network
 * @param {number} node
 */
export function findNode(network, node) {
	const found = live.networks.get(network);

	return found && found.nodes.find(each => each.node === node);
}

/** @param {Link} link */
function setLink(link) {
	if (live.link === link)
		return;
	live.link = link;
	if (link !== 'online') {
		// They stay so after the link is back, until the gateway has sent them anew.
		for (const values of live.values.values())
			values.forEach(value => value.fresh = false);
	}
	announce('link', null);
	announce('values', false);
}

/** @param {Api.Events['gateway']} event */
function takeGateway({is_online, networks}) {
	setLink(is_online ? 'online' : 'no-daemon');
	if (!is_online)
		return;
	for (const number of live.networks.keys()) {
		if (!networks.includes(number)) {
			live.networks.delete(number);
			live.values.delete(number);
			announce('networks', null);
			announce('values', true);
		}
	}
	announce('beat', null);
}

/** @param {Api.Events['values']} event */
function takeValues({network, is_complete, values, places}) {
	const known = live.values.get(network) || [];

	if (is_complete)
		live.values.set(network, values);
	else
		places.forEach((place, n) => known[place] = values[n]);
	announce('values', is_complete);
}

/** @type {AbortController | null} */
let running = null;

export function stopLive() {
	if (running)
		running.abort();
	running = null;
	setLink('connecting');
}

export function startLive() {
	if (running)
		return;
	running = new AbortController();
	openStream('', {
		gateway: takeGateway,
		network: network => {
			live.networks.set(network.network, network);
			announce('networks', null);
		},
		values: takeValues,
		log: entries => announce('log', entries),
		progress: progress => announce('progress', progress),
	}, () => setLink('no-connection'), running.signal);
}
