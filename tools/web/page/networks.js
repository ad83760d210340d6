// SPDX-License-Identifier: GPL-2.0-or-later
// The frame of a view that shows one network at a time.

import {h, heading, redraw} from './dom.js';
import {allNetworks, follow, live} from './live.js';

/**
 * @param {HTMLElement} root
 * @param {AbortSignal} signal
 * @param {{title: string, hash: string, wanted?: number}} view
 * @param {(network: Api.Network) => void} build Called once, when that network is known.
 */
export function withNetwork(root, signal, {title, hash, wanted}, build) {
	const tabs = h('nav', {'aria-label': 'Networks'});
	const waiting = h('p', 'empty', `Waiting for the gateway to name ${wanted ? `network ${wanted}` : 'a network'}.`);
	let shown = 0;

	root.append(heading(title, tabs), waiting);
	follow(['networks'], signal, () => {
		const numbers = allNetworks().map(each => each.network);
		const network = live.networks.get(wanted || numbers[0]);

		if (network && !shown) {
			shown = network.network;
			waiting.remove();
			build(network);
		}
		redraw(tabs, [numbers, shown], () => numbers.length === 1 && numbers[0] === shown ? [] : numbers.map(number =>
			h('a', {href: `#${hash}/${number}`, 'aria-current': number === shown && 'page'}, `Network ${number}`)));
	});
}
