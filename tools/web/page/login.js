// SPDX-License-Identifier: GPL-2.0-or-later

import {Actions} from './action.js';
import {field, h, input, notice} from './dom.js';
import {logIn} from './session.js';

/**
 * @param {HTMLElement} root
 * @param {boolean} hasExpired
 */
export function showLogin(root, hasExpired) {
	const actions = new Actions();
	const user = input('user', {autocomplete: 'username'});
	const password = input('password', {type: 'password', autocomplete: 'current-password'});

	async function submit() {
		if (!user.value || !password.value)
			return notice('warn', 'Enter your user name and your password.');
		password.select();
		return logIn(user.value, password.value);
	}

	root.append(h('form', 'card login', h('h1', '', 'Log in'),
		h('p', 'hint', 'This is the console of a CANopen gateway.'),
		hasExpired && notice('warn', 'Your session has ended. Log in again to go on.'),
		field('User', user), field('Password', password),
		actions.button('Log in', submit, {type: 'submit', class: 'primary'}), actions.outcome));
	user.focus();
}
