// SPDX-License-Identifier: GPL-2.0-or-later

import {get, ignoreRefusal} from './api.js';
import {card, field, h, select, setText, table, tableRow} from './dom.js';
import {follow, isOnline, live} from './live.js';
import {withNetwork} from './networks.js';
import {barPlot, timePlot} from './plot.js';
import {loadOf} from './words.js';

const LIMITS_US = [1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024];
const FIGURES = ['Bus load', 'SYNCs sent', 'Missed cycles', 'Worst SYNC delay'];
const ERRORS = [
	['sync_missed', 'Missed SYNC cycles', 'The PC or the bus was too busy to keep the cycle.'],
	['nodes_lost', 'Nodes lost', 'A device fell silent. Check its power and its cable.'],
	['emergencies', 'Emergencies', 'A device reported a fault, or the end of one.'],
	['sdo_timeouts', 'Unanswered requests', 'A device did not answer a read or write. A scan adds to this.'],
	['bus_offs', 'Bus-offs', 'Too many damaged frames. Check wiring, termination and bit rates.'],
	['tx_stalls', 'Stalls', 'The gateway could not send. Perhaps no other device is listening.'],
	['overruns', 'Overruns', 'Frames came faster than the PC took them.'],
];

/**
 * How much the counters have grown at each sample. A total that falls has been reset.
 * @param {Api.Sample[]} samples
 * @param {string[]} names
 */
function growth(samples, names) {
	return samples.map((sample, n) =>
		n && names.reduce((sum, name) => sum + Math.max(0, sample[name] - samples[n - 1][name]), 0));
}

/**
 * @param {Api.Sample[]} samples
 * @param {number[]} numbers
 * @returns {ChartPoint[]} With a break where the daemon was away.
 */
function overTime(samples, numbers) {
	return samples.flatMap(({time}, n) => {
		const x = time - samples[samples.length - 1].time;

		return [...n && time - samples[n - 1].time > 5 ? [{x, y: null}] : [], {x, y: numbers[n]}];
	});
}

/**
 * @param {HTMLElement} root
 * @param {AbortSignal} signal
 * @param {Api.Network} first
 */
function build(root, signal, first) {
	const unit = first.bitrate ? '%' : 'kbit/s';
	const histogram = barPlot('SYNCs', [...LIMITS_US.map(String), 'more'], signal);
	const load = timePlot(`Bus load in ${unit}`, true, signal);
	const errors = timePlot('Errors each second', true, signal);
	const which = select('counter', [['', 'All errors'], ...ERRORS]);
	const figures = FIGURES.map(() => h('output', {'aria-live': 'off'}));
	const noSync = h('p', 'empty', 'The gateway has sent no SYNC. For a fixed cycle, give the network a sync_period.');
	const [recent, totals] = [ERRORS.map(() => h('span')), ERRORS.map(() => h('span'))];
	/** @type {Api.Sample[]} */
	let samples = [];
	let isAsking = false;

	function drawHistory() {
		const {bitrate} = live.networks.get(first.network) || first;

		// A simulated bus is faster than its bit rate.
		load.draw(overTime(samples, samples.map(({bits_per_second}) =>
			unit === '%' ? Math.min(100, 100 * bits_per_second / bitrate) : bits_per_second / 1000)));
		errors.draw(overTime(samples, growth(samples, which.value ? [which.value] : ERRORS.map(([name]) => name))));
		ERRORS.forEach(([name], n) => setText(recent[n], String(growth(samples, [name]).reduce((a, b) => a + b, 0))));
	}

	function drawCounters() {
		const network = live.networks.get(first.network) || first;
		const {counters} = network;

		[loadOf(network), counters.syncs.toLocaleString('en'), counters.sync_missed.toLocaleString('en'),
			counters.syncs ? `${Math.round(counters.sync_worst_ns / 1000).toLocaleString('en')} µs` : '–',
		].forEach((text, n) => setText(figures[n], text));
		ERRORS.forEach(([name], n) => setText(totals[n], String(counters[name])));
		noSync.hidden = counters.syncs > 0;
		histogram.element.hidden = !noSync.hidden;
		histogram.draw([...LIMITS_US.map(limit => counters[`sync_within_${limit}us`]), counters.sync_later]);
	}

	which.addEventListener('change', drawHistory);
	root.append(h('div', 'figures live', ...FIGURES.map(
		(name, n) => h('div', 'card', h('span', 'hint', name), figures[n]))),
	h('div', 'columns',
		card(`Bus load in ${unit}`, h('p', 'hint', 'On a full bus, inputs and outputs must wait.'), load.element),
		card('SYNC delay in µs',
			h('p', 'hint', 'SYNC is the beat of the bus. A bar counts those late by up to so much.'),
			noSync, histogram.element)),
	card('Errors each second', h('div', 'tools', field('Plot', which)), errors.element,
		table(['Counter', 'Last 10 min', 'In all', 'Meaning'], h('tbody', '', ...ERRORS.map(
			([, name, meaning], n) => tableRow(name, recent[n], totals[n], h('span', 'hint', meaning)))),
		'counters live')));
	follow(['networks'], signal, drawCounters);
	follow(['beat'], signal, () => {
		if (!isOnline() || isAsking || !live.networks.has(first.network))
			return;
		isAsking = true;
		get(`/networks/${first.network}/history`, signal).then(found => {
			samples = found;
			drawHistory();
		}, ignoreRefusal).finally(() => isAsking = false);
	});
}

/**
 * @param {HTMLElement} root
 * @param {AbortSignal} signal
 * @param {number[]} numbers
 */
export function showTiming(root, signal, [wanted]) {
	withNetwork(root, signal, {title: 'Timing', hash: 'timing', wanted}, network => build(root, signal, network));
}
