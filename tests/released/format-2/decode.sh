cat decoded.nbest
