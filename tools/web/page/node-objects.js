// SPDX-License-Identifier: GPL-2.0-or-later
// The object browser: the entries of a node's file, and a panel that reads and writes one.

import {Actions, button, failure} from './action.js';
import {command, get} from './api.js';
import {confirmed} from './dialog.js';
import {card, field, fill, h, input, notice, select, tableRow, terms} from './dom.js';
import {findNode, follow, isOnline, live} from './live.js';
import {PagedTable} from './pages.js';
import {whyNot} from './session.js';
import {ACCESS, clock, matcher} from './words.js';

const WIDTHS = [8, 16, 24, 32, 40, 48, 56, 64];
const TYPES = [
	['', 'not known'], ['b', 'b, 0 or 1'],
	...WIDTHS.map(bits => [`u${bits}`, `u${bits}, unsigned`]), ...WIDTHS.map(bits => [`i${bits}`, `i${bits}, signed`]),
	['r32', 'r32, REAL'], ['r64', 'r64, LREAL'], ['vs', 'vs, text'], ['hex', 'hex, bytes'], ['os', 'os, Base64'],
	['us', 'us, Base64'], ['d', 'd, Base64'], ['t', 't, time of day'], ['td', 'td, duration'],
];
const LONGEST_SHOWN = 2000;

/**
 * @param {string} text
 * @returns {string} Such as 6041:00; empty if it is no object.
 */
function parseObject(text) {
	const parts = /^([0-9A-F]{4})(?::([0-9A-F]{1,2}))?$/.exec(text.trim().toUpperCase());

	return parts ? `${parts[1]}:${(parts[2] || '').padStart(2, '0')}` : '';
}

/** @param {Api.Entry} entry */
function describe(entry) {
	const limits = [entry.low && `from ${entry.low}`, entry.high && `up to ${entry.high}`].filter(Boolean).join(' ');
	/** @type {[string, string | undefined][]} */
	const pairs = [['Name', entry.name], ['Access', ACCESS[entry.access]], ['Limits', limits],
		['Default', entry.default], ['In its DCF', entry.value]];

	return terms(pairs.filter(([, text]) => text));
}

/** @param {Api.Reading} reading */
function present({type, text}) {
	const asHex = /^u\d/.test(type) ? `0x${BigInt(text).toString(16).toUpperCase()} · ` : '';

	return [h('output', '', text.length > LONGEST_SHOWN ? `${text.slice(0, LONGEST_SHOWN)}… (cut short)` : text),
		h('span', 'hint', `${asHex}${type} · read at ${clock(Date.now())}`)];
}

/**
 * @param {import('./node.js').Target} target
 * @param {(object: string) => Api.Entry | undefined} find
 */
function objectPanel(target, find) {
	const actions = new Actions();
	const object = input('object', {placeholder: '6041:00', size: 8});
	const type = select('type', TYPES);
	const value = input('value', {size: 12});
	const [about, shown, locked] = [h('div', 'outcome'), h('div', 'reading live'), h('div', 'outcome')];
	const readButton = actions.button('Read', read, {type: 'submit'});
	const writeButton = actions.button('Write…', write, {type: 'submit'});
	const badNumber = () => notice('warn', 'Give the index and the sub-index in hexadecimal, such as 6041:00.');
	const path = () => `${target.path}/objects/${parseObject(object.value)}${type.value && `?type=${type.value}`}`;

	// Nothing that was read or typed for one object may stand beside another.
	function reset() {
		const entry = find(parseObject(object.value));
		const known = findNode(target.network, target.node);
		const isGuarded = known && known.is_gateway || /^1F5[01]/.test(parseObject(object.value));
		const reason = isGuarded ? whyNot('admin', 'Writing this object') : whyNot('operator', 'Writing');

		type.value = entry && TYPES.some(([name]) => name === entry.type) ? entry.type : '';
		value.value = '';
		value.disabled = writeButton.disabled = reason !== null || entry !== undefined && entry.access === 'ro';
		value.placeholder = entry && entry.access === 'ro' ? 'Read only' : '';
		fill(locked, reason);
		fill(about, entry && describe(entry));
		fill(shown);
		fill(actions.outcome);
	}

	async function read() {
		const asked = path();

		if (!parseObject(object.value))
			return badNumber();
		fill(shown);
		/** @type {Api.Reading} */
		const reading = await get(asked, target.signal).catch(error => {
			error.message = `Reading ${asked.replace(/.*\/|\?.*/g, '')} has failed. ${error.message}`;
			throw error;
		});

		if (asked === path())
			fill(shown, ...present(reading));
		return null;
	}

	async function write() {
		const [place, asked] = [parseObject(object.value), path()];
		const text = type.value === 'vs' ? value.value : value.value.trim();
		const entry = find(place);
		const isOutput = (live.values.get(target.network) || []).some(
			each => each.node === target.node && each.object === place && each.direction === 'output');

		if (!place)
			return badNumber();
		if (!type.value)
			return notice('warn', "Choose the object's type. The device's manual has it.");
		if (!text && type.value !== 'vs')
			return notice('warn', 'Enter the value to write.');
		if (!await confirmed(`Write to node ${target.node}?`, 'Write',
			terms([['To', target.title()], ['Object', `${place} ${entry ? entry.name : ''}`], ['Type', type.value],
				['Value', h('output', '', text || '(empty)')]]),
			notice('warn', 'The device acts on it at once, and the machine may move. No scale is applied.',
				isOutput && ' The PLC has this object as an output, and may overwrite it.')))
			return null;
		fill(shown);
		await command('PUT', asked, {json: {value: text}});
		const done = `${text || 'An empty text'} has been written to ${place}.`;

		if (asked !== path() || !entry || entry.access === 'wo')
			return notice('good', h('span', '', done));
		// A failure of this read must not look like one of the write.
		return read().then(() => done, () => `${done} It could not be read back.`);
	}

	/** @param {Api.Entry} entry */
	function choose(entry) {
		object.value = entry.object;
		reset();
		readButton.focus();
		// A domain can be megabytes long.
		if (entry.access !== 'wo' && entry.type !== 'd' && target.canAnswer())
			actions.run(readButton, read);
	}

	object.addEventListener('input', reset);
	type.addEventListener('change', () => fill(shown));
	reset();
	return {choose, element: h('div', 'panel stack',
		h('form', 'tools', field('Object', object), field('Type', type), readButton), about, shown,
		h('form', 'tools', field('New value', value), writeButton), locked, actions.outcome)};
}

/** @param {import('./node.js').Target} target */
export function objectsCard(target) {
	/** @type {Api.Entry[]} */
	let entries = [];
	let loadedFor = '';
	const search = input('search', {type: 'search', placeholder: 'Name or number'});
	const problem = h('div', 'outcome');
	const panel = objectPanel(target, object => entries.find(entry => entry.object === object));
	/** @type {PagedTable<Api.Entry>} */
	const list = new PagedTable({
		kind: 'objects', columns: ['Object', 'Name', 'Type', 'Access'], size: 50, key: entry => JSON.stringify(entry),
		row: entry => ({element: tableRow(
			button(entry.object, () => panel.choose(entry), {class: 'link', title: entry.name}),
			entry.name, entry.type, ACCESS[entry.access])}),
	});

	function filter() {
		const fits = matcher(search.value);

		list.show(entries.filter(entry => fits(`${entry.object} ${entry.name}`)), entries.length ? 'No object fits.'
			: 'This node has no device file. You can still read and write an object by its number and type.');
	}

	list.filterBy([search], filter);
	follow(['networks', 'link'], target.signal, () => {
		const known = findNode(target.network, target.node);
		// A reload that gives the node another file boots it anew.
		const now = isOnline() && live.networks.has(target.network) ? `${known && known.boot === 'booted'}` : '';

		if (now && now !== loadedFor) {
			get(`${target.path}/objects`, target.signal).then(found => {
				entries = found;
				fill(problem);
				filter();
			}, error => fill(problem, failure(error)));
		}
		loadedFor = now;
	});
	return card('Objects', h('div', 'browser', h('div', 'stack', field('Search', search), problem, list.element),
		panel.element));
}
