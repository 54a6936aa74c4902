/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Keeping secrets out of errors and the list of processes. In a line that is wrong there is
 * no telling where a secret ends, so all that follows its keyword is treated as one.
 */
#ifndef M46_LIB_CMD_SECRET_H
#define M46_LIB_CMD_SECRET_H

/* Short, so that the explanation after it fits in an error. */
struct m46_shown {
	char s[65];
};

/* @word, one of those that begin at @argv, as an error may quote it. */
struct m46_shown m46_word_shown(char *const *argv, char *const *word);

/* Overwrites a program's own arguments. */
void m46_words_wipe(int argc, char **argv);

#endif /* M46_LIB_CMD_SECRET_H */
