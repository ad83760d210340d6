// SPDX-License-Identifier: GPL-2.0-or-later
// Ticks that add and remove the input and output lines of a node. All other lines stay as they are.

import {failure} from './action.js';
import {Refusal, request} from './api.js';
import {card, field, fill, h, input, keyed, notice, select, setText, tableRow} from './dom.js';
import {checked, draft, edit, followDraft, inTurn} from './draft.js';
import {PagedTable} from './pages.js';
import {matcher} from './words.js';

/** @type {Api.Direction[]} */
const DIRECTIONS = ['input', 'output'];

/** @param {Api.Section} section */
function idOf(section) {
	return `${section.network}.${section.node}`;
}

/**
 * @param {Api.Section} section
 * @param {string} object
 * @param {Api.Direction} direction
 */
function linesOf(section, object, direction) {
	return section.values.filter(value => value.object === object && value.direction === direction)
		.map(value => value.line);
}

/**
 * The line goes after the section's last value, where it moves none of the node's registers.
 * @param {string} text
 * @param {Api.Section} section
 * @param {Api.Entry} entry
 * @param {Api.Direction} direction
 */
function withValue(text, section, entry, direction) {
	const rows = text.split('\n');
	const peers = section.values.filter(value => value.direction === direction);
	const bySdo = entry.pdo ? '' : direction === 'input' ? ' poll 1s' : ' sdo';
	let after = peers.length ? Math.max(...peers.map(value => value.line)) : Math.min(section.last_line, rows.length);

	while (after > section.line && /^\s*([;#]|$)/.test(rows[after - 1]))
		after--;
	rows.splice(after, 0, `${direction} = ${entry.object}${bySdo}`);
	return rows.join('\n');
}

/**
 * A line that may carry a comment becomes one.
 * @param {string} text
 * @param {number[]} numbers
 */
function withoutLines(text, numbers) {
	return text.split('\n')
		.flatMap((row, n) => !numbers.includes(n + 1) ? [row] : /\s[;#]/.test(row) ? [`; ${row}`] : []).join('\n');
}

/** @param {AbortSignal} signal */
export function mappingCard(signal) {
	/** @type {Api.Section[]} */
	let sections = [];
	/** @type {Api.Entry[]} */
	let entries = [];
	let loadedFor = '';
	/** @type {Promise<unknown>} */
	let ticks = Promise.resolve();
	/** @type {Set<HTMLInputElement>} Those whose edit is still to be made. */
	const pending = new Set();
	const node = select('section', []);
	const search = input('search', {type: 'search', placeholder: 'Name or number', size: 14});
	const kind = select('kind', [['pdo', 'Process data'], ['ticked', 'Ticked'], ['all', 'All objects']]);
	const [remark, problem] = [h('p', 'hint outcome'), h('div', {class: 'outcome', role: 'status'})];
	const tools = h('div', 'tools', field('Node', node), field('Show', kind), field('Search', search));
	const setNodes = keyed(node, idOf, (/** @type {Api.Section} */ first) => {
		const element = h('option', {value: idOf(first)});

		return {element, update: section => setText(element, `${idOf(section)} ${section.name}`)};
	});
	const current = () => sections.find(section => idOf(section) === node.value);
	/** @type {PagedTable<Api.Entry>} */
	const list = new PagedTable({kind: 'mapping', columns: ['Input', 'Output', 'Object', 'Name', 'Type'], size: 50,
		key: entry => `${loadedFor} ${entry.object}`, row: entryRow});

	/**
	 * @param {string} id
	 * @param {Api.Entry} entry
	 * @param {Api.Direction} direction
	 * @param {boolean} isWanted
	 */
	async function change(id, entry, direction, isWanted) {
		// Line numbers hold only for the very text that was checked.
		const check = await checked();
		const section = check.sections.find(each => idOf(each) === id);

		if (!section || check !== draft.check) {
			fill(problem, notice('warn', 'Mend the errors of the draft first, or undo the last change.'));
			return;
		}
		const present = linesOf(section, entry.object, direction);

		if (isWanted !== present.length > 0)
			edit(isWanted ? withValue(draft.text, section, entry, direction) : withoutLines(draft.text, present));
		await checked();
	}

	/** @param {Api.Entry} entry */
	function entryRow(entry) {
		const id = node.value;
		const boxes = DIRECTIONS.map(direction => {
			const box = h('input', {type: 'checkbox', 'aria-label': `${entry.object} as ${direction}`});

			box.addEventListener('change', () => {
				const isWanted = box.checked;

				fill(problem);
				pending.add(box);
				ticks = ticks.then(() => change(id, entry, direction, isWanted))
					.catch(error => fill(problem, failure(error))).finally(() => {
						pending.delete(box);
						list.draw();
					});
			});
			return box;
		});

		function update() {
			const section = current();

			boxes.forEach((box, n) => {
				if (!pending.has(box))
					box.checked = section !== undefined && linesOf(section, entry.object, DIRECTIONS[n]).length > 0;
				box.hidden = !box.checked && entry.access === ['wo', 'ro'][n];
			});
		}

		return {update, element: tableRow(...boxes.map(box => h('label', 'tick', box)), h('code', '', entry.object),
			h('span', '', entry.name, !entry.pdo && h('span', 'hint', ' (slow, by SDO)')), entry.type)};
	}

	function filter() {
		const section = current();
		const fits = matcher(search.value);
		const ticked = new Set(section ? section.values.map(value => value.object) : []);

		list.show(entries.filter(entry => fits(`${entry.object} ${entry.name}`) &&
			(kind.value === 'all' || ticked.has(entry.object) || kind.value === 'pdo' && entry.pdo)),
		!section ? 'The draft has no node yet. Get a proposal first.'
			: !section.file ? 'This node has no device file. Add its values in the text.'
				: entries.length ? 'No object fits.' : 'Reading its file…');
	}

	function showSection() {
		const section = current();
		const key = section ? JSON.stringify([idOf(section), section.file, section.modules, section.encoding]) : '';

		tools.hidden = !section;
		setText(remark, section && section.is_shared
			? 'This node shares its section with others. A tick holds for all.' : '');
		if (key !== loadedFor) {
			[loadedFor, entries] = [key, []];
			list.rewind();
			if (section && section.file)
				loadEntries(section, key);
		}
		filter();
	}

	/**
	 * @param {Api.Section} section
	 * @param {string} key
	 */
	function loadEntries(section, key) {
		const json = {text: draft.text, network: section.network, node: section.node};

		inTurn(() => request('POST', '/setup/objects', {json})).then(found => {
			if (key === loadedFor) {
				entries = found;
				fill(problem);
				filter();
			}
		}, error => {
			loadedFor = '';
			fill(problem, failure(error));
		});
	}

	node.addEventListener('change', showSection);
	list.filterBy([search, kind], filter);
	showSection();
	followDraft(signal, () => {
		const {check} = draft;

		if (!check || check instanceof Refusal || !check.is_valid && !check.sections.length)
			return;
		const chosen = node.value;

		sections = check.sections;
		setNodes(sections);
		const shown = sections.find(each => idOf(each) === chosen) || sections.find(each => each.file) || sections[0];

		node.value = shown ? idOf(shown) : '';
		showSection();
	});
	return card('4. Choose the values', h('p', 'hint', 'The PLC reads an input, and writes an output. ',
		'Each tick is a line in the draft.'), tools, remark, problem, list.element);
}
