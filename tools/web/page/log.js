// SPDX-License-Identifier: GPL-2.0-or-later

import {failure} from './action.js';
import {get} from './api.js';
import {badge, field, fill, h, heading, input, select, tableRow} from './dom.js';
import {follow, isOnline, on} from './live.js';
import {PagedTable} from './pages.js';
import {clock, day, matcher} from './words.js';

const KEPT = 5000;

/** @type {Record<Api.LogEntry['level'], [import('./dom.js').Tone, string]>} */
const LEVELS = {
	error: ['bad', 'Error'],
	warning: ['warn', 'Warning'],
	audit: ['busy', 'Audit'],
	info: ['idle', 'Event'],
};

/**
 * The sequence alone will not do, for it begins anew with the daemon.
 * @param {Api.LogEntry} entry
 */
function keyOf(entry) {
	return `${entry.time_ms} ${entry.sequence}`;
}

/**
 * @param {HTMLElement} root
 * @param {AbortSignal} signal
 */
export function showLog(root, signal) {
	/** @type {Api.LogEntry[]} */
	let entries = [];
	const search = input('search', {type: 'search', placeholder: 'Text or user'});
	const kind = select('kind', [['', 'Everything'], ['error warning', 'Errors and warnings'],
		['audit', 'Writes and refusals']]);
	const problem = h('div', 'outcome');
	/** @type {PagedTable<Api.LogEntry>} */
	const list = new PagedTable({
		kind: 'log', columns: ['Time, newest first', 'Kind', 'What', 'Who'], size: 100, key: keyOf,
		row: entry => ({element: tableRow(`${day(entry.time_ms)} ${clock(entry.time_ms)}`,
			badge(...LEVELS[entry.level]), entry.text, entry.who)}),
	});

	function filter() {
		const fits = matcher(search.value);

		list.show(entries.filter(entry => (!kind.value || kind.value.includes(entry.level)) &&
			fits(`${entry.text} ${entry.who || ''}`)), entries.length ? 'No line fits.' : 'The log is empty.');
	}

	/** @param {Api.LogEntry[]} more */
	function add(more) {
		entries = [...new Map([...entries, ...more].map(entry => [keyOf(entry), entry])).values()]
			.sort((a, b) => b.time_ms - a.time_ms || b.sequence - a.sequence).slice(0, KEPT);
		fill(problem);
		filter();
	}

	list.filterBy([search, kind], filter);
	root.append(heading('Log'), problem,
		h('section', 'card', h('div', 'tools', field('Search', search), field('Show', kind)), list.element));
	on('log', signal, add);
	follow(['link'], signal, () => {
		if (isOnline())
			get('/log', signal).then(add, error => fill(problem, failure(error)));
	});
}
