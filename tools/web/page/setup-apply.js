// SPDX-License-Identifier: GPL-2.0-or-later
// Whatever replaces the running set-up: the draft, an archive, or the previous one.

import {Actions, button, failure} from './action.js';
import {Refusal, command, getFile} from './api.js';
import {confirmed} from './dialog.js';
import {badge, card, h, lines, notice, redraw, save, terms} from './dom.js';
import {asSaved, checked, draft, followDraft, inTurn, isEdited, load} from './draft.js';
import {count, day} from './words.js';

const EFFECT = 'A node that changes is stopped and started anew, and the machine may move. All others run on.';

/** @param {string[]} moves */
function forced(moves) {
	return confirmed('Registers would change their meaning. Go on?', 'Move the registers', lines(moves),
		notice('bad', 'A PLC that still uses the old addresses would read and write the wrong values. ',
			'Stop the PLC, and change its program first.'));
}

/**
 * @param {string} method
 * @param {string} path
 * @param {string} revision
 * @param {boolean} force
 * @param {import('./api.js').Options} options
 * @returns {Promise<Api.Changes>}
 */
function send(method, path, revision, force, options) {
	return inTurn(() => command(method, path + (force ? '?force=true' : ''),
		{...options, headers: {...options.headers, 'If-Match': revision}}));
}

/**
 * @param {Api.Changes} result
 * @param {string} text
 * @param {'keep' | 'discard' | 'rebase'} edits
 */
async function succeed(result, text, edits) {
	// The change is made, whether or not the new file can be fetched.
	await load(edits).catch(() => null);
	return notice('good', text, ' See the ', h('a', {href: '#overview'}, 'nodes'), ' and their ',
		h('a', {href: '#values'}, 'values'), '.', lines(result.changes));
}

/**
 * @param {Api.Check} check
 * @param {(line: number) => void} jump
 */
function report({is_valid, findings, changes, moves}, jump) {
	const errors = findings.filter(finding => finding.severity === 'error').length;
	const warnings = findings.length - errors;

	return [h('div', 'tools', is_valid ? badge('good', 'The draft is valid') : badge('bad', count(errors, 'error')),
		warnings > 0 && badge('warn', count(warnings, 'warning'))),
	findings.length > 0 && h('div', 'problems', ...findings.map(({severity, line, text}) =>
		notice(severity === 'error' ? 'bad' : 'warn',
			line > 0 && button(`Line ${line}`, () => jump(line), {class: 'link'}), ` ${text}`))),
	moves.length > 0 && notice('warn', 'These registers would change their meaning:', lines(moves)),
	is_valid && h('h3', '', changes.length ? 'What would change' : 'Nothing would change on the bus.'), lines(changes)];
}

/**
 * @param {AbortSignal} signal
 * @param {(line: number) => void} jump
 */
export function applyCard(signal, jump) {
	const actions = new Actions();
	const findings = h('div', 'stack tight');
	const applyButton = actions.button('Apply…', apply, {class: 'primary'});

	async function keep() {
		applyButton.focus();
		await load('rebase');
		await checked();
		return notice('warn', 'Your draft will replace their file. Read what would change, and then apply it.');
	}

	function conflict() {
		return notice('bad', h('strong', '', 'Somebody has changed the file since you began. '),
			'Nothing was applied, and your draft is kept. Discard it to start from their file. Or keep it: ',
			'the list below then shows what it would undo of theirs, and you can apply it.',
			h('div', 'tools', actions.button('Keep my draft', keep)));
	}

	async function apply() {
		const check = await checked();
		const {text, revision} = draft;

		if (!check.is_valid)
			return notice('bad', 'The draft has errors, so nothing was applied. Mend them first.');
		if (!await confirmed('Apply this configuration?', 'Apply',
			lines(check.changes) || h('p', '', 'Nothing changes on the bus.'), notice('warn', EFFECT)))
			return null;
		if (check.moves.length && !await forced(check.moves))
			return null;
		try {
			const result = await send('PUT', '/setup', revision, check.moves.length > 0, {json: {text: asSaved(text)}});

			[draft.base, draft.revision] = [text, result.revision];
			return await succeed(result, 'The configuration is applied.', 'keep');
		} catch (error) {
			if (!(error instanceof Refusal) || error.status !== 412)
				throw error;
			await load('keep');
			return conflict();
		}
	}

	followDraft(signal, () => {
		const {check} = draft;

		findings.setAttribute('aria-busy', String(!check));
		if (check instanceof Refusal)
			redraw(findings, check.message, () => [failure(check)]);
		else if (check)
			redraw(findings, [check.is_valid, check.findings, check.changes, check.moves], () => report(check, jump));
	});
	// The button comes first, where new findings do not move it from under the pointer.
	return card('6. Check and apply', h('div', 'tools middle', applyButton,
		h('span', 'hint', 'The draft is checked as you change it.')), actions.outcome, findings);
}

/**
 * For a set-up that the page cannot check beforehand. Only a refusal tells that registers would move.
 * @param {string} method
 * @param {string} path
 * @param {import('./api.js').Options} options
 * @param {string} text
 */
async function replace(method, path, options, text) {
	const revision = draft.setup ? draft.setup.revision : '';

	try {
		return await succeed(await send(method, path, revision, false, options), text, 'discard');
	} catch (error) {
		if (error instanceof Refusal && error.status === 412) {
			await load('keep');
			return notice('bad', 'Somebody has changed the set-up meanwhile. Nothing was replaced.');
		}
		if (!(error instanceof Refusal) || error.isUnanswered ||
			![error.message, ...error.reasons].some(reason => reason.includes('would change their meaning')))
			throw error;
		if (!await forced(error.reasons))
			return null;
		return succeed(await send(method, path, revision, true, options), text, 'discard');
	}
}

/** @param {AbortSignal} signal */
export function backupCard(signal) {
	const actions = new Actions();
	const warning = () => notice('warn', EFFECT, isEdited() && ' Your draft is discarded.');
	const none = h('p', 'hint', 'There is no previous set-up yet.');
	const previous = actions.button('Bring back the previous…', async () =>
		await confirmed('Bring back the previous set-up?', 'Bring it back',
			h('p', '', 'The set-up from before the last change is applied.'), warning()) &&
		replace('POST', '/setup/previous', {}, 'The previous set-up is back.'));

	/** @param {File[]} files */
	async function install([file]) {
		return await confirmed('Replace the whole set-up?', 'Replace',
			terms([['Archive', `${file.name}, ${count(file.size, 'byte')}`]]), warning()) &&
			replace('PUT', '/setup/archive', {file, headers: {'Content-Type': 'application/x-tar'}},
				'The archive is installed.');
	}

	followDraft(signal, () => {
		none.hidden = draft.setup !== null && draft.setup.has_previous;
		previous.disabled = !none.hidden;
	});
	return card('Keep and restore', h('p', 'hint', 'The archive has the applied configuration, its device files and ',
		'the stored settings. Upload it to a spare PC to replace this one. It does not have the users.'),
	h('div', 'tools',
		actions.button('Download archive', async () =>
			save(`cia309-${day(Date.now())}.tar`, await inTurn(() => getFile('/setup/archive')))),
		actions.picker('Upload archive…', install, {name: 'archive', accept: '.tar'}), previous),
	none, actions.outcome);
}
