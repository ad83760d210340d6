// SPDX-License-Identifier: GPL-2.0-or-later

import {Actions, failure} from './action.js';
import {get, request} from './api.js';
import {confirmed} from './dialog.js';
import {card, field, fill, h, heading, input, notice, select, table, tableRow, terms} from './dom.js';
import {ownRoles, session} from './session.js';

/** @param {HTMLElement} root */
export function showTokens(root) {
	const actions = new Actions();
	const label = input('label', {placeholder: 'Such as Prometheus'});
	const role = select('role', ownRoles().map(name => [name, name]));
	const list = h('div');

	/** @param {Api.Token} token */
	async function revoke(token) {
		if (!await confirmed('Revoke this token?', 'Revoke', terms([['Label', token.label], ['User', token.user]]),
			h('p', '', 'A script that uses it is refused from now on.')))
			return null;
		await request('DELETE', `/tokens/${encodeURIComponent(token.id)}`);
		await load();
		label.focus();
		return 'The token is revoked.';
	}

	async function load() {
		/** @type {Api.Token[]} */
		const tokens = await get('/tokens');
		const rows = tokens.map(token => tableRow(token.label, token.user, token.role,
			actions.button('Revoke', () => revoke(token), {'aria-label': `Revoke ${token.label}`})));

		fill(list, rows.length ? table(['Label', 'User', 'Role', 'Action'], h('tbody', '', ...rows))
			: h('p', 'empty', 'There are no tokens.'));
	}

	async function make() {
		if (!label.value)
			return notice('warn', 'Give the token a label that says what uses it.');
		/** @type {Api.Token} */
		const made = await request('POST', '/tokens', {json: {label: label.value, role: role.value}});

		label.value = '';
		// The token must be shown even if the list cannot be.
		await load().catch(error => fill(list, failure(error)));
		return notice('good', 'Copy the token now. It is not shown again.', h('code', 'secret', made.token),
			'A script sends it in the header ', h('code', '', 'Authorization: Bearer TOKEN'), '.');
	}

	root.append(heading('Tokens'));
	if (!session.user) {
		root.append(notice('idle', 'This console has no users, so scripts need no token. They can only read.'));
		return;
	}
	root.append(card('Make a token',
		h('p', 'hint', 'A token lets a script use ', h('a', {href: 'api/v1/openapi.json'}, 'the API'),
			' without your password. Give it the lowest role that will do.'),
		h('form', 'tools', field('Label', label), field('Role', role),
			actions.button('Make token', make, {type: 'submit', class: 'primary'})), actions.outcome),
	card('Tokens in use', list));
	load().catch(error => fill(list, failure(error)));
}
