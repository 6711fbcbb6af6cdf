"""Revision learning (Nakagawa, Kudo and Matsumoto 2002): SVMs revise an HMM's ranking."""
