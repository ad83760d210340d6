// SPDX-License-Identifier: GPL-2.0-or-later
// The configuration that is being edited. It outlives the view, and a login that expires.

import {Refusal, get, request} from './api.js';

const CHECK_DELAY_MS = 400;

export const draft = {
	/** @type {Api.Setup | null} What the gateway had when it was last asked. */
	setup: null,
	// The text and the revision that the edits began from.
	base: '',
	revision: '',
	text: '',
	/** @type {string | null} The text before the last edit that was not typed. */
	before: null,
	/** @type {Api.Check | Refusal | null} Of this very text. */
	check: null,
};

const changes = new EventTarget();
/** @type {Promise<unknown>} */
let queue = Promise.resolve();
let timer = 0;

function announce() {
	changes.dispatchEvent(new Event('change'));
}

/**
 * @param {AbortSignal} signal
 * @param {() => void} listener
 */
export function followDraft(signal, listener) {
	changes.addEventListener('change', listener, {signal});
	listener();
}

/**
 * The server reads whole device files for these requests, so they go one at a time.
 * @template T
 * @param {() => Promise<T>} work
 * @returns {Promise<T>}
 */
export function inTurn(work) {
	const result = queue.then(work);

	queue = result.catch(() => null);
	return result;
}

export function isEdited() {
	return draft.text !== draft.base;
}

/** @returns {Promise<Api.Check>} Of the text as it is when that is known. */
export function checked() {
	clearTimeout(timer);
	return inTurn(async () => {
		while (!draft.check || draft.check instanceof Refusal) {
			const {text} = draft;
			const result = await request('POST', '/setup/check', {json: {text}}).catch(error => error);

			if (text !== draft.text)
				continue;
			draft.check = result;
			announce();
			if (result instanceof Error)
				throw result;
		}
		return draft.check;
	});
}

/** @param {number} delay */
function checkSoon(delay) {
	draft.check = null;
	clearTimeout(timer);
	// A failure is shown where the findings would be.
	timer = setTimeout(() => checked().catch(() => null), delay);
	announce();
}

/** @param {string} text */
export function type(text) {
	[draft.text, draft.before] = [text, null];
	checkSoon(CHECK_DELAY_MS);
}

/**
 * A text area knows only line feeds.
 * @param {string} text
 */
function plain(text) {
	return text.replace(/\r\n?/g, '\n');
}

/**
 * With the line ends of the gateway's file, going by its first.
 * @param {string} text
 */
export function asSaved(text) {
	return draft.setup && /^[^\n]*\r\n/.test(draft.setup.text) ? text.replace(/\n/g, '\r\n') : text;
}

/** @param {string} text */
export function edit(text) {
	[draft.text, draft.before] = [plain(text), draft.text];
	checkSoon(0);
}

/**
 * Asks for the gateway's files. Edits keep their old revision, so that applying them cannot overwrite a change
 * that nobody here has seen.
 * @param {'keep' | 'discard' | 'rebase'} edits With rebase they are kept, and may replace the present file.
 */
export async function load(edits) {
	/** @type {Api.Setup} */
	const setup = await inTurn(() => get('/setup'));
	const text = plain(setup.text);
	const isReplaced = edits === 'discard' || !isEdited();

	if (isReplaced || edits === 'rebase' || text === draft.base || text === draft.text)
		[draft.base, draft.revision] = [text, setup.revision];
	if (isReplaced)
		[draft.text, draft.before] = [text, null];
	draft.setup = setup;
	checkSoon(0);
}

window.addEventListener('beforeunload', event => {
	if (isEdited())
		event.preventDefault();
});
