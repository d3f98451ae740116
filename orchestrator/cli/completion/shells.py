"""The script for each shell, and the form in which each wants its answer.

The line goes through standard input, which keeps a broker's password out of the process list.
"""

import re
from typing import Any

from orchestrator.cli.completion.command_line import candidates
from orchestrator.cli.completion.words import split_line

# The exit status that asks the shell to complete a file's name itself.
COMPLETE_FILES = 3

_BASH = r"""_antlab() {
    local answer
    answer=$(printf '%s\n%s' "$2" "${COMP_LINE:0:COMP_POINT}" | "${1/#\~/$HOME}" completion bash --suggest 2>/dev/null)
    if [[ $? == 3 ]]; then compopt -o default 2>/dev/null; fi
    COMPREPLY=()
    local word
    while IFS= read -r word; do
        if [[ $word ]]; then COMPREPLY+=("$word"); fi
    done <<<"$answer"
    if [[ ${COMPREPLY[0]-} == *[/:=] ]]; then compopt -o nospace 2>/dev/null; fi
}
complete -F _antlab antlab
"""
_ZSH = r"""_antlab() {
    local answer program=${(Q)words[1]}
    answer=$(print -rn -- "${words[1,CURRENT-1]} $QIPREFIX$PREFIX" |
        ${program/#\~/$HOME} completion zsh --suggest 2>/dev/null)
    if (( $? == 3 )); then _files; return; fi
    local -a found=(${(f)answer})
    compadd -S '' -- ${(M)found:#*[/:=]}
    compadd -- ${found:#*[/:=]}
}
compdef _antlab antlab
"""
_FISH = r"""function __antlab_complete
    set -l program (commandline -opc)[1]
    printf '%s' (commandline -cp) | $program completion fish --suggest 2>/dev/null
    if test $status = 3
        __fish_complete_path (commandline -ct)
    end
end
complete -c antlab -f -a '(__antlab_complete)'
"""
SCRIPTS = {"bash": _BASH, "zsh": _ZSH, "fish": _FISH}


def answer(shell: str, root: Any, request: str) -> str | None:
    """One candidate a line. None if the word starts with ~ or $, which only the shell can expand."""
    replaced, _, line = request.partition("\n") if shell == "bash" else ("", "", request)
    words, quote = split_line(line)
    if not quote and words[-1].startswith(("~", "$")):
        return None
    found = [word for word in candidates(root, words[1:-1], words[-1]) if word.isprintable()]
    if shell == "bash":
        # bash replaces only what follows the last : or = or open quote, and inserts the answer as it is.
        kept = len(words[-1]) - len(split_line(quote + replaced)[0][-1])
        found = [_quoted(word[kept:], quote) for word in found]
    return "".join(f"{word}\n" for word in found)


def _quoted(text: str, quote: str) -> str:
    if quote == "'":
        return text.replace("'", r"'\''")
    if quote == '"':
        return re.sub(r'["$`\\]', r"\\\g<0>", text).replace("!", r'"\!"')
    return re.sub(r"[^\w./:,=@%+\-\x80-\U0010ffff]", r"\\\g<0>", text)
