// SPDX-License-Identifier: GPL-2.0-or-later

import {get, ignoreRefusal} from './api.js';
import {bootCard} from './node-boot.js';
import {firmwareCard, nmtCard} from './node-commands.js';
import {identityCards} from './node-identity.js';
import {objectsCard} from './node-objects.js';
import {badge, card, field, h, heading, input, keyed, notice, redraw, setText, table, tableRow} from './dom.js';
import {allNetworks, findNode, follow, isOnline, live} from './live.js';
import {nameOf, nodeIds} from './scan.js';
import {hex, nodeTitle, sentence, stateOf, verdict} from './words.js';

/**
 * @typedef {object} Target
 * @property {number} network
 * @property {number} node
 * @property {string} path
 * @property {() => string} title For a question, so it names the network too.
 * @property {() => boolean} canAnswer Otherwise each read would wait for its time-out.
 * @property {AbortSignal} signal
 */

/** @param {Target} target */
function emergenciesCard({network, node, path, signal}) {
	const list = h('div', 'live');
	let seen = '';

	/** @param {Api.Emergency[]} emergencies */
	function draw(emergencies) {
		const rows = emergencies.map(each => tableRow(h('code', '', hex(each.code, 4)), each.meaning,
			`${hex(each.error_register, 2)} ${each.register_meaning}`, h('code', '', each.data)));

		redraw(list, emergencies, () => [rows.length
			? table(['Code, newest first', 'Meaning', 'Error register', "Maker's bytes"], h('tbody', '', ...rows))
			: h('p', 'hint', 'No emergency of this device is known.')]);
	}

	draw([]);
	follow(['networks', 'link'], signal, () => {
		const known = findNode(network, node);
		const bus = live.networks.get(network);
		// The node's own count stops at eight.
		const now = isOnline() && bus && known ? `${known.emergency_count} ${bus.counters.emergencies}` : '';

		if (now && now !== seen) {
			get(path, signal).then((/** @type {Api.NodeDetail} */ detail) => draw(detail.emergencies), error => {
				ignoreRefusal(error);
				seen = '';
			});
		}
		seen = now;
	});
	return card('Emergencies', list);
}

/** @param {number} number */
function chooserCard(number) {
	const links = h('div', 'chooser live');
	const id = input('node', {type: 'number', min: 1, max: 127, required: true});
	const form = h('form', 'tools', field('Another node-ID', id), h('button', '', 'Open'));
	const setLinks = keyed(links, node => node, (/** @type {number} */ node) => {
		const element = h('a', {href: `#node/${number}/${node}`});

		return {element, update: () => {
			const known = findNode(number, node);
			const name = nameOf(number, node);

			redraw(element, [name, known && verdict(known)], () => [h('b', 'id', String(node)),
				h('span', 'grow', name || 'No name'), known && badge(...verdict(known))]);
		}};
	});

	form.addEventListener('submit', event => {
		event.preventDefault();
		location.hash = `node/${number}/${id.valueAsNumber}`;
	});
	return {
		element: card(`Network ${number}`, links, form),
		update: (/** @type {Api.Network} */ network) => setLinks([...nodeIds(network), network.node_id]),
	};
}

/**
 * @param {HTMLElement} root
 * @param {AbortSignal} signal
 */
function showChooser(root, signal) {
	const cards = h('div', 'stack');
	const setCards = keyed(cards, each => each.network, (/** @type {Api.Network} */ each) => chooserCard(each.network));

	root.append(heading('Choose a node'), cards);
	follow(['networks'], signal, () => setCards(allNetworks()));
}

/**
 * @param {HTMLElement} root
 * @param {AbortSignal} signal
 * @param {number[]} numbers
 */
export function showNode(root, signal, [network, node]) {
	if (!Number.isInteger(network) || !Number.isInteger(node) || node < 1 || node > 127) {
		showChooser(root, signal);
		return;
	}
	/** @type {Target} */
	const target = {
		network, node, signal,
		path: `/networks/${network}/nodes/${node}`,
		title: () => `${nodeTitle(node, nameOf(network, node))}, on network ${network}`,
		canAnswer: () => {
			const known = findNode(network, node);

			return isOnline() && live.networks.has(network) &&
				!(known && (known.health === 'lost' || known.boot_status === 'B' || known.state === 'stopped'));
		},
	};
	const [title, status, problem] = [h('h1'), h('span', 'tools middle live grow'), h('div', 'outcome live')];

	follow(['networks'], signal, () => {
		const known = findNode(network, node);
		const isStray = live.networks.size > 0 && !live.networks.has(network);

		setText(title, nodeTitle(node, nameOf(network, node)));
		redraw(status, known || null, () => [known ? badge(...verdict(known)) : badge('idle', 'Not set up'),
			h('span', 'hint', `Network ${network}`, known && ` · ${stateOf(known)}`)]);
		redraw(problem, [known, isStray], () => [isStray && notice('warn', `There is no network ${network}.`),
			known && known.problem && notice(verdict(known)[0],
				h('strong', '', sentence(known.problem.reason)), h('p', '', sentence(known.problem.advice)))]);
	});
	const [identity, drive] = identityCards(target);

	root.append(h('div', 'heading', title, status,
		h('div', 'tools', h('a', {href: `#values/${network}/${node}`}, 'Its values'),
			h('a', {href: '#node'}, 'All nodes'))),
	problem, h('div', 'columns', identity, bootCard(target), h('div', 'stack', nmtCard(target), drive)),
	objectsCard(target), h('div', 'columns', emergenciesCard(target), firmwareCard(target)));
}
