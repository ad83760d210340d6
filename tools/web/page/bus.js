// SPDX-License-Identifier: GPL-2.0-or-later
// The picture of one bus: the PLC, the gateway, and the nodes on their drops.

import {badge, h, keyed, redraw} from './dom.js';
import {findNode} from './live.js';
import {nameOf, nodeIds} from './scan.js';
import {capital, count, nodeTitle, stateOf, verdict} from './words.js';

const ROOMY_NODES = 24;
const LISTED_CLIENTS = 3;

/** @type {Record<Api.Network['plc'], [import('./dom.js').Tone, string]>} */
const PLC = {none: ['idle', 'No outputs written yet'], online: ['good', 'Online'], offline: ['bad', 'Offline']};

/**
 * @param {number} network
 * @param {number} id
 */
function drop(network, id) {
	const link = h('a', {href: `#node/${network}/${id}`});

	function update() {
		const node = findNode(network, id);
		const name = nameOf(network, id);
		/** @type {ReturnType<typeof verdict>} */
		const [tone, word] = node ? verdict(node) : ['idle', 'Not set up'];
		const state = node ? stateOf(node) : 'seen in a scan';

		redraw(link, [name, tone, word, state], () => {
			link.className = `tile ${tone}`;
			link.title = `${nodeTitle(id, name)}: ${word}, ${state}`;
			link.setAttribute('aria-label', link.title);
			return [h('b', 'id', String(id)), h('span', 'name', name || 'No name'), badge(tone, word),
				h('span', 'state', state)];
		});
	}

	return {element: h('li', '', link), update};
}

/**
 * @param {Api.Network} network
 * @param {Api.Client[]} clients
 */
function describePlc(network, clients) {
	const texts = clients
		.filter(client => client.protocol.startsWith('Modbus') && [0, network.network].includes(client.network))
		.map(client => client.peer + (client.may_write ? '' : ', reads only') +
			(client.idle_ms >= 5000 ? `, idle for ${Math.floor(client.idle_ms / 1000)} s` : ''));

	if (texts.length > LISTED_CLIENTS)
		texts.push(`and ${count(texts.splice(LISTED_CLIENTS - 1).length, 'more connection')}`);
	return texts.length ? texts : ['No Modbus/TCP connection'];
}

/** @param {number} number */
export function busPicture(number) {
	const plc = h('div', 'station');
	const gateway = h('a', 'station gateway');
	const drops = h('ul', {class: 'drops', 'aria-label': 'Nodes'});
	const setDrops = keyed(drops, id => id, (/** @type {number} */ id) => drop(number, id));

	/**
	 * @param {Api.Network} network
	 * @param {Api.Client[]} clients
	 */
	function update(network, clients) {
		const ids = nodeIds(network);
		const peers = describePlc(network, clients);

		gateway.href = `#node/${number}/${network.node_id}`;
		redraw(gateway, [network.node_id, network.state], () => [h('b', '', 'Gateway'),
			badge(network.state === 'operational' ? 'good' : 'warn', capital(network.state)),
			h('span', 'state', `node ${network.node_id}`)]);
		redraw(plc, [network.plc, peers], () => [h('b', '', 'PLC'), badge(...PLC[network.plc]),
			...peers.map(peer => h('span', 'state', peer))]);
		drops.classList.toggle('dense', ids.length > ROOMY_NODES);
		setDrops(ids);
	}

	return {element: h('div', 'bus live', h('div', 'head', gateway, h('span', 'wire', 'Modbus'), plc), drops), update};
}
