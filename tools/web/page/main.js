// SPDX-License-Identifier: GPL-2.0-or-later
// The frame around the views: navigation, account and banner.

import {Actions} from './action.js';
import {ignoreRefusal} from './api.js';
import {cancelDialogs} from './dialog.js';
import {fill, h, notice, redraw} from './dom.js';
import {follow, isOnline, live, startLive, stopLive} from './live.js';
import {showLog} from './log.js';
import {showLogin} from './login.js';
import {showNode} from './node.js';
import {showOverview} from './overview.js';
import {logOut, refreshSession, session} from './session.js';
import {showSetup} from './setup.js';
import {showTiming} from './timing.js';
import {showTokens} from './tokens.js';
import {showTrace} from './trace.js';
import {showValues} from './values.js';

/**
 * A view fills the root, and ends all it does at the signal. The numbers are those of #node/1/5.
 * @type {[string, string, (root: HTMLElement, signal: AbortSignal, numbers: number[]) => void][]}
 */
const VIEWS = [
	['overview', 'Overview', showOverview],
	['node', 'Node', showNode],
	['values', 'Values', showValues],
	['trace', 'Trace', showTrace],
	['timing', 'Timing', showTiming],
	['setup', 'Set-up', showSetup],
	['log', 'Log', showLog],
	['tokens', 'Tokens', showTokens],
];

const BANNERS = {
	'no-daemon': ['The gateway service, cia309d, does not answer.',
		'What you see is old. Check the service on the gateway PC. This page carries on when it is back.'],
	'no-connection': ['The connection to the gateway is lost.',
		'What you see is old, and the machine may still be running. This page keeps trying.'],
};

const [main, navigation, account, banner] = ['view', 'views', 'account', 'banner'].map(
	id => /** @type {HTMLElement} */ (document.getElementById(id)));
let view = new AbortController();

/** @param {boolean} hasExpired */
function route(hasExpired) {
	const [wanted, ...numbers] = location.hash.slice(1).split('/');
	const [name, title, show] = VIEWS.find(each => each[0] === wanted) || VIEWS[0];
	const root = h('div', 'stack');

	view.abort();
	view = new AbortController();
	cancelDialogs();
	fill(main, root);
	document.title = `${session.role ? title : 'Log in'} – cia309`;
	for (const link of document.querySelectorAll('header a:not(.brand)'))
		link.setAttribute('aria-current', link.getAttribute('href') === `#${name}` ? 'page' : 'false');
	if (session.role)
		show(root, view.signal, numbers.map(Number));
	else
		showLogin(root, hasExpired);
}

function drawHeader() {
	const actions = new Actions();
	const links = VIEWS.map(([name, title]) => h('a', {href: `#${name}`}, title));
	const tokens = links.pop();

	fill(navigation, ...session.role ? links : []);
	if (session.user) {
		fill(account, h('span', 'who', session.user, h('small', '', session.role)), tokens,
			actions.button('Log out', logOut), actions.outcome);
	} else {
		fill(account, session.role && h('span', 'who', 'Read only', h('small', '', 'no users')));
	}
}

function drawBanner() {
	const words = live.link === 'online' || live.link === 'connecting' ? null : BANNERS[live.link];

	document.body.classList.toggle('offline', !isOnline());
	redraw(banner, words, () => [words && notice('bad', h('strong', '', words[0]), ' ', words[1])]);
}

// A browser opens only six connections to a server, so hidden tabs must not hold one each.
function runStream() {
	if (session.role && !document.hidden)
		startLive();
	else
		stopLive();
}

function start() {
	refreshSession().catch(error => {
		ignoreRefusal(error);
		fill(main, notice('bad', `${error.message} This page keeps trying.`));
		setTimeout(start, 2000);
	});
}

window.addEventListener('session-change', event => {
	drawHeader();
	runStream();
	route(/** @type {CustomEvent} */ (event).detail);
});
window.addEventListener('session-doubt', () => refreshSession().catch(ignoreRefusal));
window.addEventListener('hashchange', () => {
	main.focus({preventScroll: true});
	window.scrollTo(0, 0);
	route(false);
});
document.addEventListener('visibilitychange', runStream);
follow(['link'], new AbortController().signal, drawBanner);
start();
