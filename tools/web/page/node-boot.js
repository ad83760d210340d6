// SPDX-License-Identifier: GPL-2.0-or-later
// How far the gateway has got with a node.

import {card, h, redraw} from './dom.js';
import {findNode, follow} from './live.js';
import {sentence} from './words.js';

// Each step, and the status letters of a boot that has stopped there.
const STEPS = [
	['It answers', 'B'],
	['It is the expected device', 'CDMNO'],
	['It has the right software', 'GHI'],
	['It takes its configuration', 'J'],
	['It gives signs of life', 'EFK'],
	['It is started', ''],
];

/**
 * @param {Api.Node} node
 * @returns {[import('./dom.js').Tone, string][]}
 */
function marks(node) {
	const stop = node.boot_status ? STEPS.findIndex(([, letters]) => letters.includes(node.boot_status)) : -1;
	const isStarted = node.state === 'operational' || node.is_working;

	return STEPS.map((_, step) => {
		if (stop >= 0)
			return step < stop ? ['good', 'done'] : step === stop ? ['bad', 'failed'] : ['idle', 'not reached'];
		// The gateway does not tell which step a running boot is at.
		if (node.boot !== 'booted')
			return node.boot === 'booting' ? ['busy', 'under way'] : ['idle', 'not known'];
		return step < STEPS.length - 1 || isStarted ? ['good', 'done'] : ['warn', 'not now'];
	});
}

/** @param {import('./node.js').Target} target */
export function bootCard({network, node, signal}) {
	const body = h('div', 'stack live');

	follow(['networks'], signal, () => {
		const known = findNode(network, node);

		redraw(body, known || null, () => {
			if (known && known.is_gateway)
				return [h('p', 'hint', 'This is the gateway. It checks, configures and starts the other nodes.')];
			if (!known || known.boot === 'unmanaged') {
				return [h('p', 'hint', 'This node is not in the configuration, so the gateway does not check, ',
					'configure or start it. You can add it in ', h('a', {href: '#setup'}, 'Set-up'), '.')];
			}
			return [h('ol', 'steps', ...marks(known).map(([tone, word], step) =>
				h('li', tone, h('span', 'grow', STEPS[step][0]), h('span', 'hint', word)))),
			known.boot_text && h('p', 'hint', sentence(known.boot_text))];
		});
	});
	return card('Boot', body);
}
