// SPDX-License-Identifier: GPL-2.0-or-later

import {Actions} from './action.js';
import {get, ignoreRefusal} from './api.js';
import {busPicture} from './bus.js';
import {badge, h, heading, keyed, notice, redraw, setText} from './dom.js';
import {allNetworks, follow, isOnline, live} from './live.js';
import {nameOf, nodeIds, scan} from './scan.js';
import {capital, count, loadOf, nodeTitle, sentence, verdict} from './words.js';

/** @typedef {{problem: Api.Problem, tone: import('./dom.js').Tone, nodes: number[]}} Trouble */

const URGENCY = ['warn', 'bad'];

/** @type {Set<number>} */
const scannedUnasked = new Set();

/**
 * Nodes with the same problem share an entry: a cut cable takes many at once.
 * @param {Api.Network} network
 */
function troubles(network) {
	/** @type {Map<string, Trouble>} */
	const found = new Map();

	if (network.problem)
		found.set('', {problem: network.problem, tone: 'bad', nodes: []});
	for (const node of network.nodes) {
		if (!node.problem)
			continue;
		const key = JSON.stringify(node.problem);
		const [tone] = verdict(node);
		const trouble = found.get(key) || {problem: node.problem, tone, nodes: []};

		trouble.nodes.push(node.node);
		found.set(key, trouble);
	}
	return [...found.values()].sort((a, b) => URGENCY.indexOf(b.tone) - URGENCY.indexOf(a.tone));
}

/**
 * @param {number} network
 * @param {Trouble} trouble
 */
function troubleRow(network, {problem, tone, nodes}) {
	/** @type {(node: number, text: string) => HTMLElement} */
	const link = (node, text) => h('a', {href: `#node/${network}/${node}`}, text);
	const who = nodes.length === 0 ? [`Network ${network}`]
		: nodes.length === 1 ? [link(nodes[0], nodeTitle(nodes[0], nameOf(network, nodes[0])))]
			: ['Each of nodes ', ...nodes.flatMap((node, n) => [n ? ', ' : '', link(node, String(node))])];

	return {element: notice(tone, h('strong', '', ...who, ': '), sentence(problem.reason),
		h('p', '', sentence(problem.advice)))};
}

/** @param {Api.Network} network */
function figures(network) {
	const managed = network.nodes.filter(node => node.boot !== 'unmanaged' && !node.is_gateway);

	return [network.interface, network.bitrate > 0 && `${network.bitrate / 1000} kbit/s`, `load ${loadOf(network)}`,
		managed.length > 0 &&
			`${managed.filter(node => node.is_working).length} of ${count(managed.length, 'node')} working`,
	].filter(Boolean).join(' · ');
}

/**
 * @param {number} number
 * @param {() => Api.Client[]} clients
 */
function networkCard(number, clients) {
	const actions = new Actions();
	const picture = busPicture(number);
	const [link, facts, next] = [h('span', 'live'), h('span', 'hint live grow'), h('div', 'outcome')];
	const problems = h('div', 'problems live');
	const setProblems = keyed(problems, each => JSON.stringify(each),
		(/** @type {Trouble} */ trouble) => troubleRow(number, trouble));
	const scanButton = actions.button('Scan the bus', runScan);

	async function runScan() {
		const network = live.networks.get(number);

		return network && await scan(network) || notice('warn', 'No device answers. Check the cable, its two ',
			'terminating resistors, the power of the devices and the bit rate. A new device may need a node-ID first.');
	}

	/** @param {Api.Network} network */
	function update(network) {
		const ids = nodeIds(network);
		const strangers = ids.length -
			network.nodes.filter(node => node.boot !== 'unmanaged' && node.node !== network.node_id).length;

		redraw(link, network.link, () => [network.link === 'active' ? badge('good', 'Bus active')
			: badge(network.link === 'error-passive' ? 'warn' : 'bad', capital(network.link))]);
		setText(facts, figures(network));
		setProblems(troubles(network));
		picture.update(network, clients());
		redraw(next, strangers, () => [strangers > 0 && h('p', 'hint',
			`${count(strangers, 'device is', 'devices are')} not set up, and left alone by the gateway. `,
			h('a', {href: '#setup'}, 'Go to Set-up'), ' to add devices.')]);
		if (!ids.length && isOnline() && network.link === 'active' && !scannedUnasked.has(number)) {
			scannedUnasked.add(number);
			actions.run(scanButton, runScan);
		}
	}

	return {update, element: h('section', {class: 'card', 'aria-label': `Network ${number}`},
		h('div', 'tools middle', h('h2', '', `Network ${number}`), link, facts, scanButton),
		actions.outcome, problems, picture.element, next)};
}

/**
 * @param {HTMLElement} root
 * @param {AbortSignal} signal
 */
export function showOverview(root, signal) {
	/** @type {Api.Client[]} */
	let clients = [];
	let isAsking = false;
	const about = h('span', 'hint');
	const cards = h('div', 'stack');
	const empty = h('p', 'empty', 'Waiting for the gateway to name a network.');
	const setCards = keyed(cards, each => each.network,
		(/** @type {Api.Network} */ each) => networkCard(each.network, () => clients));

	function draw() {
		empty.hidden = live.networks.size > 0;
		setCards(allNetworks());
	}

	root.append(heading('Overview', about), empty, cards);
	follow(['networks', 'scan'], signal, draw);
	follow(['beat'], signal, () => {
		if (!isOnline() || isAsking)
			return;
		isAsking = true;
		get('/gateway', signal).then((/** @type {Api.Gateway} */ gateway) => {
			clients = gateway.clients;
			setText(about, `Version ${gateway.version} · ` +
				(gateway.engine === 'simulated' ? 'The devices are simulated' : `${gateway.engine} engine`));
			draw();
		}, ignoreRefusal).finally(() => isAsking = false);
	});
}
