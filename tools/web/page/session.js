// SPDX-License-Identifier: GPL-2.0-or-later
// Who is logged in, and what they may do.

import {get, request} from './api.js';
import {h} from './dom.js';

const ROLES = ['viewer', 'operator', 'admin'];

/** @type {Api.Session} */
export const session = {user: null, role: null, has_users: true};

let isKnown = false;

/**
 * @param {Api.Session} now
 * @param {boolean} hasExpired
 */
function adopt(now, hasExpired) {
	const isSame = isKnown && now.user === session.user && now.role === session.role;

	isKnown = true;
	Object.assign(session, now);
	if (!isSame)
		window.dispatchEvent(new CustomEvent('session-change', {detail: hasExpired}));
}

export async function refreshSession() {
	/** @type {Api.Session} */
	const now = await get('/session');

	adopt(now, session.role !== null && now.role === null);
}

/**
 * @param {string} user
 * @param {string} password
 */
export async function logIn(user, password) {
	adopt(await request('POST', '/session', {json: {user, password}}), false);
}

export async function logOut() {
	await request('DELETE', '/session');
	adopt({user: null, role: null, has_users: true}, false);
}

/** @param {string} role */
export function may(role) {
	return ROLES.indexOf(session.role || '') >= ROLES.indexOf(role);
}

export function ownRoles() {
	return ROLES.filter(may);
}

/**
 * Why a control is disabled; nothing if it is not.
 * @param {Api.Role} role
 * @param {string} what
 */
export function whyNot(role, what) {
	if (may(role))
		return null;
	if (session.has_users)
		return h('p', 'locked', `${what} needs the role ${role}. Your role is ${session.role}.`);
	return h('p', 'locked', `${what} needs the role ${role}. This console has no users, so everybody is a viewer. `,
		'To add one, run ', h('code', '', 'cia309-web --users FILE --add-user NAME --role admin'),
		' on the gateway, and start the console with that file.');
}
