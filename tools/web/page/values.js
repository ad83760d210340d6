// SPDX-License-Identifier: GPL-2.0-or-later

import {Actions, button} from './action.js';
import {getFile} from './api.js';
import {badge, field, h, heading, input, keyed, redraw, save, select, setText, tableRow} from './dom.js';
import {isOnline, live, on} from './live.js';
import {PagedTable} from './pages.js';
import {timePlot} from './plot.js';
import {nameOf} from './scan.js';
import {count, matcher} from './words.js';

const PLOT_SECONDS = 60;
const PLOT_MS = 250;
const MOST_PLOTS = 4;
const LISTS = [
	['sheet', 'Spreadsheet', 'registers-sheet.csv'],
	['st', 'Structured Text', 'registers.st'],
	['csv', 'Plain CSV', 'registers.csv'],
];

/**
 * A place in the live lists. The key changes with whatever gives the number another meaning.
 * @typedef {{key: string, values: Api.Value[], place: number}} Slot
 */

/** @type {Set<string>} */
const plotted = new Set();

/** @returns {Slot[]} */
function allSlots() {
	return [...live.values].sort(([a], [b]) => a - b).flatMap(([, values]) => values.map((value, place) => ({
		values, place, key: JSON.stringify([value.network, value.node, value.direction, value.name, value.address,
			value.object, value.bit, value.type, value.unit, value.address === undefined && place]),
	})).sort((a, b) => values[a.place].node - values[b.place].node));
}

/** @param {Api.Value} value */
function address(value) {
	if (value.address === undefined)
		return '–';
	return (value.bit === undefined ? '' : value.direction === 'input' ? 'bit ' : 'coil ') + value.address;
}

/** @param {Api.Value} value */
function owner({network, node}) {
	return `${live.values.size > 1 ? `${network}.` : ''}${node} ${nameOf(network, node)}`;
}

/**
 * @param {Api.Value} value
 * @returns {[import('./dom.js').Tone, string]}
 */
function freshness(value) {
	if (!isOnline())
		return ['idle', 'Not known'];
	if (value.direction === 'input')
		return value.fresh ? ['good', 'Live'] : ['warn', 'Stale'];
	return value.fresh ? ['good', 'Sent'] : ['idle', 'Not sent'];
}

/**
 * @param {Slot} first
 * @param {() => void} onPlotChange
 */
function valueRow(first, onPlotChange) {
	const {key} = first;
	const fixed = first.values[first.place];
	const tick = h('input', {type: 'checkbox', 'aria-label': `Plot ${fixed.name} of node ${fixed.node}`});
	const node = h('a', {href: `#node/${fixed.network}/${fixed.node}`});
	const [number, remark, state] = [h('output', {'aria-live': 'off'}), h('span', 'hint'), h('span')];
	const element = tableRow(h('label', 'tick', tick), node,
		h('span', {title: fixed.object || ''}, fixed.name), number, remark, state,
		h('span', '', address(fixed), h('span', 'hint', ` ${fixed.direction}`)),
		fixed.bit === undefined ? fixed.type : 'bit');

	/** @param {Slot} slot */
	function update({values, place}) {
		const value = values[place];

		setText(node, owner(value));
		setText(number, value.text);
		setText(remark, [value.unit, value.state].filter(Boolean).join(' '));
		redraw(state, freshness(value), () => [badge(...freshness(value))]);
		element.classList.toggle('stale', !value.fresh);
		tick.checked = plotted.has(key);
		tick.disabled = !tick.checked && plotted.size >= MOST_PLOTS;
	}

	tick.addEventListener('change', () => {
		if (!plotted.delete(key))
			plotted.add(key);
		onPlotChange();
	});
	return {element, update};
}

/**
 * @param {Slot} first
 * @param {AbortSignal} signal
 * @param {() => void} onPlotChange
 */
function valuePlot(first, signal, onPlotChange) {
	const {name, node, unit} = first.values[first.place];
	const life = new AbortController();
	const plot = timePlot(name, false, life.signal);
	const number = h('span', 'live');
	const element = h('figure', '', h('figcaption', '', h('b', 'grow', `${node} · ${name}`), number,
		button('×', () => {
			plotted.delete(first.key);
			onPlotChange();
		}, {class: 'link', 'aria-label': `Close the plot of ${name}`})), plot.element);
	/** @type {ChartPoint[]} */
	let points = [];

	const timer = setInterval(() => {
		const now = performance.now() / 1000;

		if (signal.aborted || !element.isConnected) {
			clearInterval(timer);
			life.abort();
			return;
		}
		points = points.filter(point => point.x > now - PLOT_SECONDS);
		plot.draw(points.map(({x, y}) => ({x: x - now, y})));
	}, PLOT_MS);

	/** @param {Slot} slot */
	function update({values, place}) {
		const {value, text, fresh} = values[place];
		const [x, y] = [performance.now() / 1000, fresh && typeof value === 'number' ? value : null];
		const last = points[points.length - 1];

		if (!last || last.y !== y || x - last.x > PLOT_MS / 2000)
			points.push({x, y});
		setText(number, fresh ? `${text} ${unit || ''}` : freshness(values[place])[1]);
	}

	return {element, update};
}

/**
 * @param {HTMLElement} root
 * @param {AbortSignal} signal
 * @param {number[]} numbers
 */
export function showValues(root, signal, [network, node]) {
	const actions = new Actions();
	const search = input('search', {type: 'search', placeholder: 'Name, node or address', size: 24});
	const kind = select('kind', [['', 'Inputs and outputs'], ['input', 'Inputs'], ['output', 'Outputs']]);
	const total = h('span', 'hint grow end');
	const plots = h('div', 'plots');
	const setPlots = keyed(plots, slot => slot.key, (/** @type {Slot} */ slot) => valuePlot(slot, signal, filter));
	/** @type {PagedTable<Slot>} */
	const list = new PagedTable({
		kind: 'values live', columns: ['Plot', 'Node', 'Name', 'Value', 'Unit, state', 'Quality', 'Address', 'Type'],
		size: 100, key: slot => slot.key, row: slot => valueRow(slot, filter),
	});
	/** @type {Slot[]} */
	let chosen = [];

	function filter() {
		const slots = allSlots();
		const fits = matcher(search.value);
		const found = slots.filter(({values, place}) => {
			const value = values[place];

			return (!node || value.network === network && value.node === node) &&
				(!kind.value || value.direction === kind.value) &&
				fits(`node ${owner(value)} ${value.name} ${address(value)} ${value.object || ''}`);
		});

		chosen = slots.filter(slot => plotted.has(slot.key));
		plotted.clear();
		chosen.forEach(slot => plotted.add(slot.key));
		setPlots(chosen);
		setText(total, `${count(found.length, 'value')}. Tick up to ${MOST_PLOTS} to plot them.`);
		list.show(found, slots.length ? 'No value fits.'
			: 'There are no values yet. Choose the inputs and outputs for the PLC in Set-up.');
	}

	list.filterBy([search, kind], filter);
	root.append(heading(node ? `Values of node ${node}` : 'Values', node > 0 && h('a', {href: '#values'}, 'All values'),
		h('span', 'hint', 'Download the register list:'),
		...LISTS.map(([format, label, name]) =>
			actions.button(label, async () => save(name, await getFile(`/registers?format=${format}`))))),
	actions.outcome,
	h('section', 'card', h('div', 'tools', field('Search', search), field('Show', kind), total), list.element), plots);
	filter();
	on('networks', signal, () => list.draw());
	on('values', signal, isNewList => {
		if (isNewList) {
			filter();
		} else {
			list.draw();
			setPlots(chosen);
		}
	});
	// A value that does not change still draws its line.
	const timer = setInterval(() => setPlots(chosen), PLOT_MS);

	signal.addEventListener('abort', () => clearInterval(timer));
}
